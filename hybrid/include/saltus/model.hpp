#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "saltus/error.hpp"
#include "saltus/options.hpp"

namespace saltus {

namespace detail {
struct Structure;
struct Draft;
struct Access;
}  // namespace detail

/// A hybrid system. It is immutable and cheap to copy, and simulations on several threads can share it.
class SALTUS_API Model {
public:
    /// The states, algebraic unknowns, inputs and definitions, in the order of Simulation::values.
    std::vector<std::string> variables() const;

    /// The automata as Graphviz DOT.
    std::string to_dot() const;

private:
    friend struct detail::Access;
    explicit Model(std::shared_ptr<const detail::Structure> structure) : structure_(std::move(structure)) {}

    std::shared_ptr<const detail::Structure> structure_;
};

/// The states and inputs, indexed by what ModelBuilder::state and ModelBuilder::input returned.
using State = std::span<const double>;

/// Writes the rates of the states that flow. The others are zero on entry, and those states keep their values.
using Flow = std::function<void(double t, State x, std::span<double> rate)>;
using Guard = std::function<double(double t, State x)>;
using Test = std::function<bool(double t, State x)>;

/// Writes the states that jump. `next` starts as a copy of `x`.
using Reset = std::function<void(double t, State x, std::span<double> next)>;

/// Describes one transition of a ModelBuilder, which must outlive it. Give it exactly one trigger.
class SALTUS_API TransitionBuilder {
public:
    /// Fires when the guard is zero or more. Called again, it adds a guard, and all must hold.
    TransitionBuilder& when(Guard guard);
    TransitionBuilder& rises(Guard expression);
    TransitionBuilder& falls(Guard expression);
    TransitionBuilder& crosses(Guard expression);
    TransitionBuilder& at(std::vector<double> times);
    TransitionBuilder& every(double period, double offset = 0);
    TransitionBuilder& after(double duration);

    /// Called again, it adds a mode.
    TransitionBuilder& from(std::string mode);
    TransitionBuilder& to(std::string mode);

    /// Tested at the instant. For a `when` transition, add another guard instead.
    TransitionBuilder& only_if(Test test);
    TransitionBuilder& reset(Reset reset);
    TransitionBuilder& stop();
    TransitionBuilder& zeno(std::string mode);

private:
    friend class ModelBuilder;
    TransitionBuilder(detail::Draft& draft, std::size_t index) : draft_(&draft), index_(index) {}

    detail::Draft* draft_;
    std::size_t index_;
};

/// Builds a model from C++ callables. They must be smooth, and safe to call from every thread that simulates.
class SALTUS_API ModelBuilder {
public:
    ModelBuilder();
    ModelBuilder(ModelBuilder&&) noexcept;
    ModelBuilder& operator=(ModelBuilder&&) noexcept;
    ~ModelBuilder();

    std::size_t state(std::string name, double initial);

    /// A value that the host sets while it runs.
    std::size_t input(std::string name, double initial = 0);

    /// The flow of every mode. A mode's own flow runs after it, and may overwrite its rates.
    void flow(Flow flow);

    /// The modes and transitions that follow belong to this automaton. Before any call they belong to "main".
    void automaton(std::string name);

    /// An automaton starts in its first mode.
    void mode(std::string name, Flow flow = {});

    /// Transitions that are due together fire in the order in which they were added.
    TransitionBuilder transition(std::string name);

    Model build() const;

private:
    std::unique_ptr<detail::Draft> draft_;
};

}  // namespace saltus
