#pragma once

#include "hybrid/motion/run.hpp"

namespace saltus::detail {

/// Everything that happens at a time known beforehand: `at`, `every`, `after`, and the corners of recorded inputs.
class Clocks {
public:
    explicit Clocks(Run& run);

    void begin();
    double next_time() const;

    /// Whether a timed transition is due now. If so, its clock moves on.
    bool take_due(int transition);

    void enter_mode(int automaton);

    /// Stops the timers of an automaton that is in no one mode.
    void suspend(int automaton);

    /// Moves the recorded inputs on to now. Returns whether any passed a corner.
    bool play_recordings();

    void persist(Archive& archive);

private:
    void schedule(int transition);
    double time(int transition, int k) const { return run_.held[run_.transitions[transition].time_slots[k]]; }

    Run& run_;
    std::vector<int> timed_;
    Vector next_;   // for each transition
    Vector ticks_;  // how many ticks of `every`, or times of `at`, are past
    std::vector<Vector> listed_;
    std::vector<int> played_;  // for each recording, how many of its rows are past
};

}  // namespace saltus::detail
