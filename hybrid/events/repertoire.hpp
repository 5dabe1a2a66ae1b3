#pragma once

#include "hybrid/events/arrival.hpp"
#include "hybrid/events/clocks.hpp"

namespace saltus::detail {

/// The compiled instants of a run. Most runs meet the same few over and over. Now and then the rules are watched as
/// they work, and the probes of that Script become one function in machine code. A later instant with the same cause,
/// sides and modes calls it, makes the checks, and if they all pass has the effects. Otherwise it goes to the rules.
///
/// The results are the same to the bit either way.
class Repertoire {
public:
    Repertoire(Run& run, Integrator& integrator, EventFunctions& functions, Clocks& clocks, Boundary& boundary,
               Scope& scope, Arrival& arrival);

    /// For an instant at which nothing is held, and nothing has been changed from outside. Returns whether a script has
    /// dealt with it. If not, one may now be being written.
    [[gnu::flatten]] bool play();
    /// After the rules have dealt with an instant that was being written down.
    [[gnu::noinline]] void learn();

    std::uint64_t instants_played() const { return played_; }
    /// Leaves every instant to the rules.
    void close() { is_open_ = false; }

private:
    struct Cue {
        int crossing = none;      // twice its surface, and 1 more if it rises
        std::uint64_t ticks = 0;  // a bit for each transition that is due
        bool has_rate = false;

        bool operator==(const Cue&) const = default;
    };
    struct Entry {
        Cue cue;
        Vector slots;
        std::vector<Script::Step> checks;
        std::vector<Script::Step> effects;
        InstantKernel kernel;
    };

    bool find_cue();
    bool fits(const Entry& entry) const;
    [[gnu::noinline]] void begin_script();
    void note_rate();
    bool gives_same_results(const InstantKernel& kernel, const Script& script);

    Run& run_;
    Integrator& integrator_;
    EventFunctions& functions_;
    Clocks& clocks_;
    Boundary& boundary_;
    Scope& scope_;
    Arrival& arrival_;
    ScriptWriter& writer_;
    bool is_open_;
    std::vector<Entry> entries_;
    Cue cue_;
    Vector inputs_;
    Vector results_;
    InitialValues before_;  // the instant that is being written down
    std::uint64_t evaluations_before_ = 0;
    int misses_ = 0;  // since the last that was
    int attempts_ = 0;
    std::uint64_t played_ = 0;
};

}  // namespace saltus::detail
