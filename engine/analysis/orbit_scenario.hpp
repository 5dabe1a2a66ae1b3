#pragma once

#include "engine/analysis/orbit.hpp"
#include "engine/analysis/varied_scenario.hpp"

namespace saltus::detail {

/// Ends one try for an orbit. The search may go on with another.
class OrbitFault : public std::runtime_error {
public:
    enum class Cause {
        run,     ///< The run cannot be made, or cannot go on.
        border,  ///< It misses its return, or ends by a transition.
        doubt,   ///< It has no derivative, as within the tolerance of a border.
        verdict  ///< A fixed point was found, and it is no periodic orbit.
    };

    OrbitFault(Cause why, const std::string& text) : std::runtime_error(text), cause(why) {}
    Cause cause;
};

/// A request, checked against its scenario: what must return, and what sets the period.
class OrbitScenario {
public:
    /// Throws Error.
    OrbitScenario(std::shared_ptr<const Document> document, const Overrides& overrides, OrbitRequest asked);

    enum class Timing {
        free,    ///< Nothing depends on time, and the events say when a period is over.
        given,   ///< By --period, or by the clock that --at-event names.
        locked,  ///< The events lock to a forcing, whose period is one more unknown.
    };

    /// The scenario at one value of the parameter that is followed.
    struct Instance : VariedScenario::Start {
        double period = not_a_number;  ///< Of all the returns, where it is given...
        double period_slope = 0;       ///< ...and its derivative by the parameter.
    };
    /// Throws OrbitFault for a value that the scenario does not allow.
    Instance at(double value) const;

    const Structure& model() const { return *varied.compiled.model; }
    /// Of the followed parameter. It is 0 if there is none.
    double first_value() const { return request.follow ? request.follow->from : 0; }
    /// Whether the ticks or the timer of a transition have any bearing on the orbit.
    bool is_timed_by(int transition) const;

    const OrbitRequest request;
    const std::string event;  ///< As the log spells it.

private:
    std::string period_name_;  // of the parameter that is added for --period

public:
    const VariedScenario varied;
    /// The variables that must return, and then those that were ignored but are read. These may drift.
    std::vector<int> states;
    int returning = 0;
    std::vector<int> shown;   ///< The variables of OrbitResult::names.
    std::vector<bool> acts;   ///< As acting_transitions gives it.
    std::vector<int> stamps;  ///< As time_stamps gives them.
    bool is_forced = false;
    bool has_silent_corners = false;  ///< In a reset, where passing one leaves no trace in the log.
    Timing timing = Timing::free;
    double noise = 0;  ///< The relative error of a run.

private:
    void choose_states();
    void choose_timing();

    int clock_ = none;
    int period_in_setup_ = none;
};

}  // namespace saltus::detail
