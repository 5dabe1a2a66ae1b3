#pragma once

#include "hybrid/events/accumulation.hpp"
#include "hybrid/events/clocks.hpp"
#include "hybrid/events/holds.hpp"

namespace saltus::detail {

/// Logs what settling has changed in the end, and nothing of what it tried on the way.
class Journal {
public:
    Journal(Run& run, Field& field, ActiveSet& active, Scope& scope, Holds& holds, Clocks& clocks,
            Accumulation& accumulation, ScriptWriter& writer);

    /// Takes the modes and the holds as they stand for known.
    void begin();

    /// After a settling: switches, and the beginning and end of sliding. What stands now becomes "before".
    void note_settled();
    /// Sliding between modes alone. The timers of an automaton stop while it lasts.
    [[gnu::noinline]] void note_links();
    void note_mode(int automaton) { modes_[automaton] = active_.modes(automaton); }

    /// At the end of an instant: the contacts that have ended.
    void note_releases();

    /// A hold has begun before the events that led to it would have ended.
    void await_limit(int surface) { awaited_.add(surface); }
    double next_limit() const {
        double next = infinity;
        for (const int j : awaited_)
            if (active_.leads(j)) next = std::min(next, active_.owner(j)->zeno_time);
        return next;
    }
    /// Logs one limit that has come, and returns its hold. Null if there is none.
    const Hold* take_limit();

private:
    void note_surface(int surface);

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    Scope& scope_;
    Holds& holds_;
    Clocks& clocks_;
    Accumulation& accumulation_;
    ScriptWriter& writer_;
    std::vector<std::array<int, 2>> modes_;
    IndexSet awaited_;
};

}  // namespace saltus::detail
