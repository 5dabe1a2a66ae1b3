#pragma once

#include "hybrid/motion/run.hpp"
#include "hybrid/support/tournament.hpp"

namespace saltus::detail {

/// Everything that happens at a time known beforehand: `at`, `every`, `after`, and the corners of recorded inputs.
/// The next times are the leaves of a tournament, so that a tick costs the logarithm of the number of clocks.
class Clocks {
public:
    explicit Clocks(Run& run);

    void begin();
    double next_time() const { return next_.earliest(); }

    bool is_running(int transition) const { return next_[clock_of_[transition]] < infinity; }
    /// How many of a transition's ticks are past.
    double ticks(int transition) const { return ticks_[transition]; }

    /// Visits the timed transitions that are due.
    template <class Visit>
    void for_due(Visit visit) const {
        walk_due([&](int clock) {
            if (clock < count(timed_) && !defers_ticks) visit(timed_[clock]);
        });
    }

    /// While it is set there are none. They stay due for the next instant.
    bool defers_ticks = false;

    /// Whether a timed transition is still due. If so, its clock moves on.
    bool take_due(int transition);

    /// Restarts the timers of an automaton, or stops them if it is in no one mode.
    void restart_timers(int automaton, bool is_in_one_mode = true);

    /// Whether one of them would run out at once.
    bool has_instant_timer(int automaton) const {
        return std::ranges::any_of(timers_[automaton],
                                   [this](int i) { return run_.settings.reached(run_.t + time(i, 0), run_.t); });
    }
    bool has_timers(int automaton) const { return !timers_[automaton].empty(); }

    /// Moves the recorded inputs on to now, and visits the first slot of each that has passed a corner.
    template <class Visit>
    void play_recordings(Visit visit) {
        if (played_.empty()) return;
        walk_due([&](int clock) {
            if (clock >= count(timed_)) visit(play(clock - count(timed_)));
        });
    }

    /// Where the clocks stand. Each transition has a next time, which is infinite if it has none, and a count of the
    /// ticks or listed times that are past. Each recording has a count of the rows that are past.
    struct Reading {
        Vector next;
        Vector ticks;
        std::vector<int> played;

        void persist(Archive& archive) { archive(next, ticks, played); }
    };
    Reading read() const;
    /// Throws Error if it makes no sense.
    void set(const Reading& reading);

private:
    template <class Visit>
    void walk_due(Visit visit) const {
        next_.for_due(run_.t + run_.instant(), visit);
    }

    void schedule(int transition);
    int play(int recording);
    void show_row(int recording);
    double time(int transition, int k) const { return run_.held[run_.transitions[transition].time_slots[k]]; }

    Run& run_;
    std::vector<int> timed_;                // the first clocks; the recordings follow
    std::vector<int> clock_of_;             // for each transition
    std::vector<std::vector<int>> timers_;  // for each automaton
    Tournament next_{0};
    Vector ticks_;
    std::vector<Vector> listed_;
    std::vector<int> played_;
};

}  // namespace saltus::detail
