#pragma once

#include "hybrid/events/arrival.hpp"
#include "hybrid/events/contacts.hpp"
#include "hybrid/events/delay_spans.hpp"
#include "hybrid/events/diodes.hpp"
#include "hybrid/events/impacts.hpp"
#include "hybrid/events/journal.hpp"
#include "hybrid/events/repertoire.hpp"

namespace saltus::detail {

/// All that happens at one instant. It works on the Scope, which is the part of the model that has been touched.
///
///     arrive      crossings, clocks, inputs   ->  the first scope
///     settle      (below)
///     repeat
///         find the transitions that are due; for each in file order, if its `from`, `when` and `if` still hold:
///             fire        reset and mode      ->  touched values; a contact, if an impact has faded
///             settle
///         if none is due, end an accumulation: hold its surfaces, or go to its declared mode
///     publish     sides and holds             ->  what the locator watches
///
/// To settle is to run the first of these stages that has work, until none has:
///
///     follow values   touched values          ->  unknowns, roles, and the sides of surfaces off their boundary
///     constrain       diodes, then contacts   ->  impacts, and who is active, closed or stuck
///     review          holds in the scope      ->  without those that a jump has displaced
///     gather          switches on a boundary  ->  holds on trial, with their ties
///     switch          open holds              ->  multipliers or sides, by complementarity; the state projected
///     decide guards   guards on a boundary    ->  sides, by direction
///     move delays     sides of spans          ->  the spans that delays read
///
/// An instant that a small model keeps meeting is compiled from what these rules did with it: see Repertoire. Any other
/// passes through some fifty small functions, and calls would be a quarter of its cost. So `apply_rules` and `settle`
/// are flattened, and what is rare is marked noinline, here and in the stages.
class Instant {
public:
    Instant(Run& run, Field& field, ActiveSet& active, History& history, Integrator& integrator,
            EventFunctions& functions);

    /// At the start of a run. Throws RunFailure.
    void begin();

    /// Returns false if a transition stops the run.
    bool process();
    Repertoire& repertoire() { return repertoire_; }

    void defer_ticks(bool defers) { clocks_.defers_ticks = defers; }
    /// The next time at which there is something to process, whatever the states do.
    double next_time() {
        const double next =
            std::min({clocks_.next_time(), journal_.next_limit(), contacts_ ? contacts_->next_time() : infinity});
        return history_.empty() ? next : std::min(next, spans_.next_breakpoint());
    }

    /// Call it before a change from outside, so that the jump does not look like a crossing.
    void expect_change();
    /// Makes the next instant look at everything, since something outside has changed it does not know what.
    void suspect_everything() { suspects_everything_ = true; }

    /// An instant that began in a focus goes on with the whole state.
    void complete(const Focus& focus) {
        arrival_.complete(focus);
        scope_.is_logic_stale = true;
    }

    /// After a leg with holds, unknowns or constraints: puts the state back where they say.
    void project(bool with_unknowns);

    int role(int surface) const { return scope_[surface].role; }
    bool is_in_use(int surface) const { return role(surface) != 0; }
    const Clocks& clocks() const { return clocks_; }
    bool are_all_clear() { return run_.constrained == nullptr && sides_.are_all_clear(); }
    void settle_for_output();

    /// When steps shrink to nothing: looks for an event that they have closed in on, or else for a fold.
    bool find_way_on();
    /// If there is none: the cause.
    std::string explain_stall();
    bool is_at_fold() const { return is_at_fold_; }

    // For records of the run.
    Clocks::Reading read_clocks() const { return clocks_.read(); }
    void set_clocks(const Clocks::Reading& reading) { clocks_.set(reading); }
    /// Whether the log has said that the motion slides on a surface.
    bool is_sliding(int surface) const { return scope_[surface].is_sliding; }
    double value_before_change(int surface) const { return boundary_.arrival_value(surface); }
    /// Takes the run's sides and holds as those of an instant that is over, and readies the next to check them all.
    void adopt();
    void adopt_surface(int surface, bool is_sliding, std::optional<double> value_before_change);

    void persist(Archive& archive);

private:
    [[gnu::flatten, gnu::noinline]] void apply_rules();
    void arrive();
    [[gnu::noinline]] void pass_fold();
    [[gnu::flatten, gnu::noinline]] void settle();
    void settle_sides();
    [[gnu::noinline]] bool settle_constraints();
    [[gnu::noinline]] void publish_constraints();
    void project_constraints();
    bool is_all_decided() const;
    [[gnu::noinline]] bool step_off_undefined();
    void publish(bool has_jumped);

    bool find_due(bool first_pass);
    bool is_enabled(int transition);
    bool take_turn(int transition);
    [[gnu::noinline]] bool slide_between(int forth, int back);
    void fire(int transition);
    bool count_firing(int transition, double speed);
    void apply_reset(int transition);
    [[gnu::noinline]] void write_down_reset(int transition);
    void tell_witness(int transition);
    void log_firing(const Transition& transition);
    template <class Read>
    void read_at_equal_times(int transition, Read read);
    [[gnu::noinline]] void reread_sides();
    [[gnu::noinline]] void restore_sides();
    [[gnu::noinline]] void tip_over(int transition);
    void enter(int automaton, int mode);

    bool may_accumulate() const { return !active_.empty() || accumulation_.has_alarm(); }
    [[gnu::noinline]] bool end_accumulations();
    bool join_contacts(const std::vector<Accumulation::Source*>& cycle);
    bool hold_cycle(const std::vector<Accumulation::Source*>& cycle);
    void open_cycle(const std::vector<Accumulation::Source*>& cycle);
    void link_modes_on(int surface);
    void propose_rest(const std::vector<Accumulation::Source*>& cycle);
    [[gnu::noinline]] void go_on_after_limit(double since, bool accumulates);
    void count_streak();

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    History& history_;
    Integrator& integrator_;
    Clocks clocks_;
    Boundary boundary_;
    ScriptWriter& writer_;
    Directions directions_;
    Scope scope_;
    Logic logic_;
    Sides sides_;
    Arrival arrival_;
    Holds holds_;
    DelaySpans spans_;
    Accumulation accumulation_;
    Impacts impacts_;
    Journal journal_;
    Repertoire repertoire_;
    std::optional<Diodes> diodes_;
    std::optional<Contacts> contacts_;

    IndexSet due_;
    std::uint64_t due_in_ = 0;  // the epoch in which those were found
    IndexSet fired_;            // in this streak
    std::vector<std::uint32_t> firings_;
    IndexSet automata_fired_;
    std::vector<int> last_fired_;  // for those automata
    IndexSet linked_;              // automata whose two modes have been tried together
    IndexSet reread_;              // surfaces with other sides, while a tick reads them
    IndexSet in_cycle_;            // surfaces, while an accumulation is being ended
    Vector kept_sides_;
    double streak_began_ = 0;  // instants too close to tell apart count as one, when looking for a loop
    std::uint32_t streak_ = 0;
    bool is_measured_ = false;  // before a change from outside
    bool suspects_everything_ = true;
    bool may_step_off_ = false;
    bool is_at_fold_ = false;
    bool stopped_ = false;
};

}  // namespace saltus::detail
