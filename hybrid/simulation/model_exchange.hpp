#pragma once

#include "hybrid/events/instant.hpp"
#include "hybrid/simulation/recorder.hpp"

namespace saltus::detail {

class Simulator;

/// A simulation as a solver outside sees it, as in FMI's Model Exchange. That solver integrates the derivatives and
/// finds where an indicator falls through zero. The rules for events stay here.
///
/// At an event the order is `detect_event` if the motion led to it, `handle_event`, and `resume`.
class ModelExchange {
public:
    ModelExchange(Simulator& simulator, Run& run, Field& field, const ActiveSet& active, EventFunctions& functions,
                  const Instant& instant, Recorder& recorder)
        : simulator_(simulator),
          run_(run),
          field_(field),
          active_(active),
          functions_(functions),
          instant_(instant),
          recorder_(recorder) {}

    /// These cause no event. An input moves as a state does, and the indicators follow it.
    void set_time(double t);
    void set_states(const double* states);
    void set_state(int state, double value);
    void set_input(const Variable& input, double value) { run_.held[input.index] = value; }

    double* held() { return run_.held.data(); }
    const double* states() const { return run_.y.data(); }
    void derivatives(double* out);

    /// One for each surface. Each is positive until its surface is due, so that every event is a fall through zero.
    void indicators(std::span<double> out);

    /// The solver has accepted a step to the current time and states.
    void complete_step() { functions_.raise_thresholds(); }

    /// Notes which surfaces are due, for `handle_event`. Returns whether any is.
    bool detect_event();

    /// Processes the current instant. The simulator's status and message tell how that went.
    void handle_event();

    /// Whether the motion slides or rests on a surface, which a solver outside cannot follow.
    bool is_constrained() const { return !active_.empty(); }

    /// Readies the indicators for the motion that follows an event.
    void resume();

    /// The next event that is known by its time, or infinity.
    double next_event_time() const;

private:
    Simulator& simulator_;
    Run& run_;
    Field& field_;
    const ActiveSet& active_;
    EventFunctions& functions_;
    const Instant& instant_;
    Recorder& recorder_;
};

}  // namespace saltus::detail
