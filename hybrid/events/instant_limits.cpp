// How an accumulation ends: in holding, in a declared mode, or with the end of the run.

#include "hybrid/events/instant.hpp"

namespace saltus::detail {

namespace {

using Cycle = std::vector<Accumulation::Source*>;

}  // namespace

bool Instant::end_accumulations() {
    writer_.spoil();
    if (const Hold* hold = journal_.take_limit()) {
        if (const int mode = hold->is_contact() ? run_.transitions[hold->impact].zeno : none; mode != none) {
            const int automaton = run_.transitions[hold->impact].automaton;
            scope_.include(hold->surface).contact = none;
            holds_.drop(hold->surface);
            enter(automaton, mode);
            settle();
        }
        return true;
    }
    if (!active_.empty() && impacts_.take_resets_to_limits()) {
        settle();
        return true;
    }
    const Cycle& cycle = accumulation_.take_cycle();
    if (cycle.empty()) return false;
    if (std::ranges::any_of(cycle, &Accumulation::Source::strikes)) return join_contacts(cycle);
    run_.complete();
    const bool is_declared = std::ranges::any_of(cycle, [this](const Accumulation::Source* source) {
        return source->transition != none && run_.transitions[source->transition].zeno != none;
    });
    const bool has_limit = accumulation_.has_limit(*cycle.front());
    if (!is_declared && hold_cycle(cycle)) return true;
    if (has_limit && accumulation_.extrapolate(std::min(next_time(), run_.settings.stop))) {
        scope_.touch_everything();
        go_on_after_limit(accumulation_.cycle_start(), true);
    } else if (!has_limit && is_declared) {
        go_on_after_limit(run_.t - 2 * cycle.front()->gaps.gap(), true);
    }
    return !scope_.transitions.empty();
}

// An impact ends in contact by itself, and takes with it whatever only follows its rhythm. But each of several may
// break the contact of another, as in a wedge. Then they are all made at once.
bool Instant::join_contacts(const Cycle& cycle) {
    const auto is_fading_impact = [this](const Accumulation::Source* source) {
        return source->strikes && active_.in_mode(run_.transitions[source->transition]) &&
               accumulation_.is_under_tolerance(*source) && boundary_.is_zero(source->surface, Precision::tolerance);
    };
    if (std::ranges::count_if(cycle, is_fading_impact) < 2) return false;
    const double limit = accumulation_.end_of_cycle();
    for (const Accumulation::Source* source : cycle) {
        if (!is_fading_impact(source) || active_.is_held(source->surface) || !impacts_.propose_rest(*source, nullptr))
            continue;
        active_.owner(source->surface)->zeno_time = limit;
        journal_.await_limit(source->surface);
    }
    accumulation_.forget_cycle();
    settle();
    return true;
}

// What is left of the cycle is taken for doubt: its surfaces are on their boundary, and their rates are zero, as far
// as one period can tell. So are those that reach zero by its limit, though their own events keep another rhythm.
void Instant::open_cycle(const Cycle& cycle) {
    // A value this many excursions out belongs to something else.
    constexpr double excursions = 16;
    const GapSequence& gaps = cycle.front()->gaps;
    for (const int state : accumulation_.states_of_cycle())
        boundary_.widen(state, gaps.gap() * std::abs(integrator_.rate()[state]));
    in_cycle_.clear();
    const auto open = [this](int j, double excursion) {
        if (!(std::abs(boundary_.value(j)) <= excursions * excursion + boundary_.doubt(j)) || !in_cycle_.add(j)) return;
        scope_.put_on_boundary(j);
    };
    for (const Accumulation::Source* source : cycle)
        if (source->surface != none) open(source->surface, source->excursion());
    if (accumulation_.has_limit(*cycle.front()))
        accumulation_.for_recent_surfaces([&](int j, double speed) {
            if (scope_[j].role != 0) open(j, std::max(speed, std::abs(boundary_.rate(j))) * gaps.remaining());
        });
    for (const int j : in_cycle_) link_modes_on(j);
}

void Instant::link_modes_on(int surface) {
    const auto for_guarded = [&](int j, auto visit) {
        run_.model.dependencies.transitions.for_readers(run_.model.input_of_slot(run_.surfaces[j].slot), visit);
    };
    for_guarded(surface, [&](int forth) {
        const Transition& first = run_.transitions[forth];
        if (first.trigger != Trigger::when || first.to == none) return;
        for (const int other : in_cycle_) {
            for_guarded(other, [&](int back) {
                const Transition& second = run_.transitions[back];
                if (back > forth && first.automaton == second.automaton && second.trigger == Trigger::when &&
                    second.to != none && first.to != second.to && first.leaves(second.to) && second.leaves(first.to))
                    holds_.propose_link(forth, back);
            });
        }
    });
}

// Where resets carry the state round the cycle, it rests on the surface that it is at.
void Instant::propose_rest(const Cycle& cycle) {
    const auto can_strike = [this](const Accumulation::Source* source) {
        return source->transition != none && source->surface != none &&
               run_.transitions[source->transition].can_strike();
    };
    for (const Accumulation::Source* source : cycle) {
        if (!can_strike(source) || !active_.in_mode(run_.transitions[source->transition]) ||
            active_.is_held(source->surface) || !scope_.is_on_boundary(source->surface))
            continue;
        const auto partner = std::ranges::find_if(cycle, [&](const Accumulation::Source* other) {
            return can_strike(other) && other->surface != source->surface;
        });
        if (impacts_.propose_rest(*source, partner != cycle.end() ? *partner : nullptr)) return;
    }
}

bool Instant::hold_cycle(const Cycle& cycle) {
    const auto is_held = [this](int j) { return active_.is_held(j); };
    const int holds_before = count(active_.holds());
    const auto has_new_hold = [&] {
        return std::ranges::any_of(in_cycle_, is_held) &&
               (count(active_.holds()) > holds_before || std::ranges::all_of(in_cycle_, is_held));
    };
    open_cycle(cycle);
    holds_.set_capturing(true);
    scope_.disturb();
    settle_sides();
    if (!has_new_hold()) {
        propose_rest(cycle);
        settle_sides();
    }
    holds_.set_capturing(false);
    // The surfaces that were not caught go back to their values.
    boundary_.forget_widening();
    for (const int j : in_cycle_) {
        if (is_held(j) || scope_[j].is_located) continue;
        scope_[j].is_near = false;
        scope_[j].has_jumped = true;
        scope_.include_value(j);
    }
    const bool is_caught = has_new_hold();
    if (is_caught) {
        Hold& hold = *active_.owner(*std::ranges::find_if(in_cycle_, is_held));
        hold.zeno_time = accumulation_.end_of_cycle();
        journal_.await_limit(hold.surface);
        for (const Accumulation::Source* source : cycle) {
            const int i = source->transition;
            if (i == none || hold.partner != none ||
                field_.impact_law().repeat_forever(i, /*changes_run=*/true) == none)
                continue;
            for (const int target : run_.transitions[i].targets) scope_.touch(target);
        }
        accumulation_.forget_cycle();
    }
    scope_.disturb();
    settle();
    return is_caught;
}

void Instant::go_on_after_limit(double since, bool accumulates) {
    const int way_on = accumulates ? accumulation_.declared_way_on(since) : none;
    if (way_on == none && accumulates)
        throw RunFailure(
            concat("the events ", accumulation_.names_since(since),
                   " accumulate at this time, and Saltus found no way to hold the motion there. Give one of the "
                   "transitions zeno = \"mode\" to say where to go on, or add hysteresis or a dwell time"),
            Status::zeno);
    if (way_on == none)
        throw RunFailure(
            concat("there is an endless loop at this instant: ", accumulation_.names_since(since),
                   ", and Saltus found no way on. Make a reset or a change of mode turn the guard off. To fire once, "
                   "trigger on a crossing with rises or falls; to keep a state at a limit, say so in its flow with if"),
            Status::zeno);
    const Transition& declared = run_.transitions[way_on];
    run_.log(EventKind::zeno, declared.name, active_.mode_label(declared.automaton),
             run_.model.automata[declared.automaton].modes[declared.zeno]);
    accumulation_.begin();
    while (!fired_.empty()) firings_[fired_.pop()] = 0;
    enter(declared.automaton, declared.zeno);
    settle();
}

}  // namespace saltus::detail
