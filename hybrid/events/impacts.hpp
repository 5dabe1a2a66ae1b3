#pragma once

#include "hybrid/events/accumulation.hpp"
#include "hybrid/events/holds.hpp"

namespace saltus::detail {

/// An impact is a transition that keeps its mode, and whose reset stops or reverses the approach to its guard.
/// This finds them, and proposes a contact where the rebound is too small to follow.
class Impacts {
public:
    Impacts(Run& run, Field& field, ActiveSet& active, Boundary& boundary, Directions& directions, Scope& scope,
            Logic& logic, Holds& holds);

    void begin();

    bool keeps_mode(const Transition& transition) const {
        return transition.to == none ||
               (transition.to == run_.mode(transition.automaton) && active_.joining(transition.automaton) == nullptr);
    }

    /// A surface of a transition's trigger that is on its boundary.
    struct Strike {
        int surface = none;
        int outward = 0;
        Reading rate{};

        double speed() const { return std::abs(rate.value); }
    };
    /// Before a transition fires, for the first time at this instant or not. Valid until the next call.
    const std::vector<Strike>& find_strikes(int transition, bool is_repeat);

    enum class Outcome { no_impact, rebounds, stays };
    /// After its reset. If the body stays, a contact has been proposed.
    [[gnu::noinline]] Outcome judge(int transition, const Strike& strike);

    /// Whether an impact has come at under half the speed of the last one for which this was true.
    bool is_fading(int transition, double speed) {
        if (!(speed < records_[transition].reference_speed / 2)) return false;
        records_[transition].reference_speed = speed;
        return true;
    }
    void note_first_firing(int transition, double speed) { records_[transition].reference_speed = speed; }

    /// For a trigger on a crossing: whether it is an impact whose surface is at zero, and which way that heads.
    /// Inward, it fires even with no crossing. Outward, an earlier impact of the instant has already turned it.
    [[gnu::noinline]] bool is_heading_in(int transition);
    [[gnu::noinline]] bool has_been_turned(int transition);

    /// Proposes a contact on an impact of a cycle, even if its reset only slows the approach. False if it does not.
    bool propose_rest(const Accumulation::Source& source, const Accumulation::Source* partner);

    /// Takes what the resets of the open contacts write to their limits. Returns whether anything moved.
    bool take_resets_to_limits();
    /// Ends the run if the flow moves something that the reset of a contact holds back.
    void check_contacts();

    void persist(Archive& archive);

private:
    struct Record {
        double fastest = 0;
        double last_time = -infinity;
        int outward = 0;  // at the last impact
        double reference_speed = 0;
    };

    bool rebounds_plainly(const Record& record, double speed, double rebound, double doubt) const;
    int inward_side(int transition, int surface);
    int free_side(int transition);
    [[gnu::noinline]] int free_side_by_pull(int surface);
    [[gnu::noinline]] bool has_sunk(int transition, int surface);
    double pull(int surface, int outward);
    double time_to_rest(const Strike& strike, double rebound, bool has_faded);
    void stop_on(const Hold& contact);
    bool is_pressed(const Hold& hold);

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    Boundary& boundary_;
    ScriptWriter& writer_;
    Directions& directions_;
    Scope& scope_;
    Logic& logic_;
    Holds& holds_;
    std::vector<Record> records_;
    std::vector<Strike> strikes_;
    Vector direction_;
};

}  // namespace saltus::detail
