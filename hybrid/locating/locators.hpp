#pragma once

#include <span>

#include "hybrid/locating/event_functions.hpp"
#include "hybrid/motion/focus.hpp"

namespace saltus::detail {

struct LocatorSetup {
    Run& run;
    Field& field;
    ActiveSet& active;
    Integrator& integrator;
    EventFunctions& functions;
};

/// A strategy for getting to the next event.
class Locator {
public:
    explicit Locator(const LocatorSetup& setup)
        : run_(setup.run), integrator_(setup.integrator), functions_(setup.functions) {}
    virtual ~Locator() = default;

    /// Moves the run's state one leg on, to `limit` at most, and notes the crossings if an event ends the leg.
    /// The leg lies on the integrator's current step. False if steps shrink to nothing.
    virtual bool advance(double limit) = 0;

    /// For a run in a focus: the end of the leg is about to be dealt with.
    virtual void arrive(bool /*is_instant*/) {}
    virtual void leave_instant() {}

    /// False while a search is under way.
    virtual bool is_idle() const { return true; }
    /// Forgets a search that was under way.
    virtual void abandon() {}
    virtual void persist(Archive& /*archive*/) {}

protected:
    /// Moves along the step just accepted, to what a search of its interpolant finds first.
    void follow_interpolant() { integrator_.move_to(functions_.search(integrator_, 0).theta); }

    Run& run_;
    Integrator& integrator_;
    EventFunctions& functions_;
};

struct LocatorKind {
    std::string_view name;
    std::string_view order;  ///< Of the event time.
    std::string_view cost;   ///< In flow evaluations, to locate one event.
    std::string_view purpose;
    std::unique_ptr<Locator> (*make)(const LocatorSetup&);
    bool halves = false;  ///< It stops at event_tolerance, and so is no more accurate than that.
};

std::span<const LocatorKind> locators();

std::unique_ptr<Locator> make_alpha(const LocatorSetup& setup);
/// For a run with LocalEquations. `on_complete` is called when an instant goes on with the whole state.
std::unique_ptr<Locator> make_local_alpha(const LocatorSetup& setup, std::function<void(const Focus&)> on_complete);
std::unique_ptr<Locator> make_alpha_series(const LocatorSetup& setup);
std::unique_ptr<Locator> make_inverse_interpolation(const LocatorSetup& setup);
std::unique_ptr<Locator> make_halving(const LocatorSetup& setup);
std::unique_ptr<Locator> make_mixed_rkf45(const LocatorSetup& setup);
std::unique_ptr<Locator> make_mid_euler(const LocatorSetup& setup);
std::unique_ptr<Locator> make_step_end(const LocatorSetup& setup);

/// O'Regan's series for the root of c[0] + c[1] alpha + ... + c[5] alpha^5, cut after so many terms.
double alpha_series(const std::array<double, 6>& c, int terms = 5);

}  // namespace saltus::detail
