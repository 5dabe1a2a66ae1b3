#pragma once

#include <limits>
#include <string_view>

#include "saltus/model.hpp"
#include "saltus/outcome.hpp"

namespace saltus {

namespace detail {
class Simulator;
}

/// One run of a model. It prints nothing and shares nothing mutable, so each thread can have its own.
class SALTUS_API Simulation {
public:
    /// Throws Error for wrong options. Transitions that are due at the start fire in the first advance.
    Simulation(const Model& model, const Options& options);
    Simulation(Simulation&&) noexcept;
    Simulation& operator=(Simulation&&) noexcept;
    ~Simulation();

    /// Advances to the stop time.
    Status run();

    /// Advances to t, or to the stop time if that is earlier, and handles the events at t too. It returns early after
    /// the instant that brings this call's events to `max_events`, with time() short of t. A cap of 0 counts as 1.
    Status advance_to(double t, std::uint64_t max_events = std::numeric_limits<std::uint64_t>::max());

    /// Advances through the next instant that has events, but not past `limit`.
    Status advance_to_event(double limit = std::numeric_limits<double>::infinity());

    double time() const;
    Status status() const;

    /// When and why the run could not go on. Empty otherwise.
    const std::string& message() const;
    Stats stats() const;

    /// A variable's place in values(). Throws Error for an unknown name.
    std::size_t index(std::string_view name) const;

    /// NaN for a variable that the current mode does not define. Valid until the next call on this simulation.
    std::span<const double> values() const;
    double value(std::size_t index) const;
    double operator[](std::string_view name) const { return value(index(name)); }

    /// A scenario's measure, so far. NaN while it has no value. Throws Error for an unknown name.
    double measure(std::string_view name) const;
    /// When a scenario's requirement was first broken, or NaN if it has not been.
    double violation(std::string_view name) const;

    /// "a+b" while sliding between two modes, and empty for an automaton that has none.
    std::string mode(std::string_view automaton = "main") const;

    /// Sets an input or a state. The guards are tested again at the start of the next advance.
    void set(std::size_t index, double value);
    void set(std::string_view name, double value) { set(index(name), value); }

    /// The callback runs just before the event takes effect. It may read the simulation, but not change or advance it.
    void on_event(std::function<void(const Event&)> callback);

    /// The whole state. A simulation of the same model and options continues from it bit for bit.
    std::vector<std::uint8_t> save() const;

    /// Throws Error, and changes nothing, if the bytes are damaged or from another model or other options.
    void restore(std::span<const std::uint8_t> saved);

private:
    friend struct detail::Access;
    std::unique_ptr<detail::Simulator> simulator_;
};

}  // namespace saltus
