#include "hybrid/simulation/holding.hpp"

namespace saltus::detail {

void Holding::flow_changed() {
    integrator_.touch();
    field_.solve_unknowns();
    boundary_.invalidate();
    boundary_.measure();
}

std::string_view Holding::name_of(const Constraint& constraint) const {
    if (constraint.is_contact()) return run_.transitions[constraint.impact].name;
    return run_.surfaces[constraint.surface].name;
}

int Holding::alignment_on_side(int surface, int side, int reader) {
    double& entry = run_.held[run_.surfaces[surface].slot];
    const double kept = std::exchange(entry, side);
    boundary_.invalidate();
    boundary_.measure();
    const int orientation = book_.on_boundary(reader) ? boundary_.alignment(surface, reader) : 0;
    entry = kept;
    boundary_.invalidate();
    boundary_.measure();
    return orientation;
}

Constraint& Holding::begin_trial(const Constraint& constraint) {
    Constraint& added = constraints_.add(constraint);
    added.enforced = false;
    for (int j = 0; j < run_.surface_count(); ++j) {
        const Surface& other = run_.surfaces[j];
        if (!book_.is_free(j) || !other.moves || other.kind != Surface::Kind::comparison || !book_.on_boundary(j))
            continue;
        const Surface& own = run_.surfaces[added.surface];
        if (other.depth < own.depth && run_.equations->reads(added.surface, other.slot)) continue;
        const bool reads_it = other.depth > own.depth && run_.equations->reads(j, own.slot);
        const int below = reads_it ? alignment_on_side(added.surface, -1, j) : boundary_.alignment(added.surface, j);
        const int above = reads_it ? alignment_on_side(added.surface, 1, j) : below;
        if (below != 0 && above != 0) constraints_.tie(j, added.surface, below, above);
    }
    return added;
}

Direction Holding::direction_on(const Constraint& constraint, int side) {
    constraints_.impose(constraint, side, run_.held.data());
    constraints_.follow_branches(run_.t, run_.y.data(), run_.held.data());
    flow_changed();
    return boundary_.direction(constraint.surface);
}

void Holding::mark_lasting(const Constraint& constraint, double flag) {
    for (const int transition : {constraint.impact, constraint.entries[0], constraint.entries[1]})
        if (transition != none && run_.transitions[transition].lasting_slot != none)
            run_.held[run_.transitions[transition].lasting_slot] = flag;
}

void Holding::enforce(Constraint& constraint) {
    constraint.enforced = true;
    constraints_.impose(constraint, 0, run_.held.data());
    mark_lasting(constraint, 1);
    if (!field_.project(true)) field_.fail_as_coupled();
    flow_changed();
}

bool Holding::resolve_switch(int surface) {
    const int side_now = run_.side(surface);
    Constraint& trial = begin_trial({.surface = surface});
    const Direction up = direction_on(trial, 1);
    const Direction down = direction_on(trial, -1);
    if (up.sign < 0 && down.sign > 0) {
        trial.degree = std::min({up.order, down.order, 2});
        enforce(trial);
        run_.log(EventKind::slide, name_of(trial));
        return true;
    }
    Direction chosen = up.sign > 0 ? up : down;
    if (up.sign > 0 && down.sign < 0) {
        // Both sides lead away. It leaves on the side that it has, or where the flow on the surface itself points.
        const int side = side_now != 0 ? side_now : direction_on(trial, 0).sign;
        chosen = side > 0 ? up : (side < 0 ? down : Direction{});
    } else if (up.sign <= 0 && down.sign >= 0) {
        // On one side at least it stays on zero. If the flow of side 0 would push it off, it keeps that side instead.
        chosen = direction_on(trial, 0).sign == 0 ? Direction{} : Direction{up.sign == 0 ? 1 : -1, 0};
    }
    constraints_.impose(trial, chosen.sign, run_.held.data());
    flow_changed();
    for (int j = 0; j < run_.surface_count(); ++j)
        if (constraints_.owner(j) == surface)
            book_.set_side(j, {constraints_.side_with(j, chosen.sign), chosen.order}, up.sign != 0 || down.sign != 0);
    constraints_.remove(surface);
    return chosen.sign != side_now;
}

bool Holding::try_mode_slide(int first, int second) {
    const Transition& forth = run_.transitions[first];
    const Transition& back = run_.transitions[second];
    if (constraints_.joining(forth.automaton) != nullptr) return false;
    for (const int j : back.surfaces) {
        if (!book_.is_free(j) || !run_.surfaces[j].moves || !book_.on_boundary(j)) continue;
        for (const auto entries : {std::array{first, second}, std::array{second, first}}) {
            held_ = run_.held;
            Constraint& trial = begin_trial({.surface = j, .entries = entries});
            // The opposite guard may be the same surface written another way, and idle in this mode.
            for (const int twin : forth.surfaces)
                if (const int way =
                        constraints_.owner(twin) == none && book_.on_boundary(twin) ? boundary_.alignment(j, twin) : 0)
                    constraints_.tie(twin, j, way, way);
            const bool shared = std::any_of(forth.surfaces.begin(), forth.surfaces.end(),
                                            [&](int twin) { return constraints_.owner(twin) == j; });
            const Direction up = direction_on(trial, 1);
            const Direction down = direction_on(trial, -1);
            const int order = std::min(up.sign != 0 ? up.order : 3, down.sign != 0 ? down.order : 3);
            const bool pushes =
                shared && up.sign <= 0 && down.sign >= 0 && order <= 2 && can_enter(trial, 1) && can_enter(trial, -1);
            run_.held = held_;
            if (pushes) {
                from_ = constraints_.mode_label(forth.automaton);
                trial.degree = order;
                enforce(trial);
                run_.log(EventKind::slide, name_of(trial), from_, constraints_.mode_label(forth.automaton));
                return true;
            }
            constraints_.remove(j);
            flow_changed();
        }
    }
    return false;
}

bool Holding::try_contact(const Constraint& contact) {
    if (!field_.impact_law().jump_direction(contact, run_.here(), scratch_.data())) return false;
    Constraint& added = begin_trial(contact);
    added.enforced = true;
    field_.project(true);
    field_.impact_law().repeat_forever(added, run_.t, run_.y);
    enforce(added);
    return true;
}

void Holding::check_contacts() {
    for (const Constraint& constraint : constraints_.all()) {
        if (!constraint.is_contact()) continue;
        scratch_ = run_.y;
        const int state = field_.impact_law().repeat_forever(constraint, run_.t, scratch_);
        if (state == none) continue;
        throw RunFailure(
            concat("the impacts of ", in_quotes(name_of(constraint)),
                   " have accumulated, but its reset also holds back ", in_quotes(run_.model.y_names[state]),
                   ", which the flow now moves. Lasting contact cannot say what happens to it: declare zeno = \"mode\" "
                   "with a mode that does"),
            Status::zeno);
    }
}

bool Holding::can_enter(const Constraint& constraint, int side) {
    std::copy(run_.held.begin(), run_.held.end(), trial_held_.begin());
    constraints_.impose(constraint, -side, trial_held_.data());
    constraints_.impose({.surface = constraint.surface}, side, trial_held_.data());
    return book_.would_hold(constraint.entries[side > 0 ? 1 : 0], trial_held_.data());
}

// Would the transition fire on a body that sank into the surface, ever so slowly?
bool Holding::keeps_striking(const Constraint& contact) {
    const Transition& impact = run_.transitions[contact.impact];
    if (!constraints_.in_mode(impact) || !field_.impact_law().jump_direction(contact, run_.here(), scratch_.data()))
        return false;
    const Point approaching{run_.t, field_.impact_law().approaching().data(), run_.held.data()};
    run_.equations->surfaces(approaching, values_.data());
    trial_held_ = run_.held;
    for (const int j : impact.surfaces)
        if (std::abs(values_[j] - boundary_.value(j)) > boundary_.band(j))
            follow_value(run_.surfaces[j], values_[j], trial_held_.data());
    constraints_.impose(contact, -contact.outward, trial_held_.data());
    return book_.would_hold(contact.impact, trial_held_.data());
}

bool Holding::is_displaced(const Constraint& constraint) {
    const int j = constraint.surface;
    if (book_[j].role == 0 || !book_.on_boundary(j)) return true;
    if (constraint.degree == 2 && std::abs(field_.calculus().rate(j, run_.here())) > boundary_.rate_band(j))
        return true;
    return constraint.is_contact() && !keeps_striking(constraint);
}

bool Holding::review() {
    for (const Constraint& constraint : constraints_.all()) {
        bool ends = is_displaced(constraint);
        for (const int side : {-1, 1}) {
            if (ends || !constraint.joins_modes() || can_enter(constraint, -side)) continue;
            // The way back is shut, so the mode of this side is where it stays.
            const Transition& entry = run_.transitions[constraint.entries[side > 0 ? 1 : 0]];
            run_.held[run_.model.automata[entry.automaton].slot] = entry.to;
            ends = true;
        }
        if (!ends) continue;
        release(constraint.surface, 0);
        return true;
    }
    return !constraints_.empty() && review_multipliers();
}

bool Holding::review_multipliers() {
    const bool found = field_.find_multipliers(run_.t, run_.y.data());
    int worst = none;
    double least = -1e-11;
    for (int k = 0; k < constraints_.enforced(); ++k) {
        const Constraint& constraint = constraints_.all()[k];
        if (!constraint.is_contact() && !(field_.own_gain(k) < 0)) {
            release(constraint.surface, 0);
            return true;
        }
        if (field_.margin(k) < least) {
            least = field_.margin(k);
            worst = constraint.surface;
        }
    }
    if (!found) field_.fail_as_coupled();
    if (worst != none) release_located(worst);
    return worst != none;
}

void Holding::release_located(int surface) {
    const Constraint& constraint = constraints_.on(surface);
    field_.find_multipliers(run_.t, run_.y.data());
    const double multiplier = field_.multiplier(constraints_.index_of(constraint));
    release(surface, constraint.is_contact() ? constraint.outward : (multiplier > 0.5 ? 1 : -1));
}

void Holding::release(int surface, int side, bool logged) {
    const Constraint constraint = constraints_.on(surface);
    const int automaton = constraint.joins_modes() ? run_.transitions[constraint.entries[0]].automaton : none;
    if (automaton != none) from_ = constraints_.mode_label(automaton);
    constraints_.impose(constraint, side, run_.held.data());
    for (int j = 0; j < run_.surface_count(); ++j) {
        if (constraints_.owner(j) != surface) continue;
        book_.set_side(j, {constraints_.side_with(j, side), 0});
        book_[j].released = side != 0;
        book_[j].role_before = 0;
    }
    mark_lasting(constraint, 0);
    constraints_.remove(surface);
    flow_changed();
    // A contact that ends before its impacts would have accumulated never began, as far as the log goes.
    if (!logged || constraint.zeno_time < infinity) return;
    if (automaton == none) run_.log(EventKind::release, name_of(constraint));
    else run_.log(EventKind::release, name_of(constraint), from_, constraints_.mode_label(automaton));
}

}  // namespace saltus::detail
