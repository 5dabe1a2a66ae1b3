// Which holds can still stand after a jump, and which transitions can make one.

#include "hybrid/events/holds.hpp"

namespace saltus::detail {

bool Holds::is_displaced(int surface) {
    return scope_.has_jumped(surface) && !boundary_.is_zero(surface, Precision::narrow);
}

// Would the transition fire on a body that sank into the surface, ever so slowly?
bool Holds::keeps_striking(const Hold& contact) {
    if (!active_.in_mode(run_.transitions[contact.impact])) return false;
    alignment_.find_speed_tests(contact);
    return logic_.would_hold(contact.impact, [&](double* held) {
        for (const auto [j, side] : active_.speed_tests(contact.impact)) held[run_.surfaces[j].slot] = side;
        active_.impose(contact, -contact.outward, held);
    });
}

// Would the transition into the mode of this side fire, from the other mode, once the surface was on this side?
bool Holds::can_enter(const Hold& link, int side) {
    return logic_.would_hold(link.entries[side > 0 ? 1 : 0], [&](double* held) {
        active_.impose(link, -side, held);
        active_.impose({.surface = link.surface}, side, held);
    });
}

// Returns whether it has changed anything.
bool Holds::review(Hold& hold) {
    const int j = hold.surface;
    bool ends = scope_[j].role == 0 || is_displaced(j);
    if (hold.is_contact() && !ends)
        ends = !(std::abs(boundary_.rate(j)) <= boundary_.rate_doubt(j, Precision::narrow) + boundary_.drift(j)) ||
               !keeps_striking(hold);
    if (hold.partner != none && !ends && hold.acts() && field_.find_multipliers(run_.t, run_.y.data())) {
        const double pressure = functions_.margins().pressure_on_partner(hold, run_.here());
        ends = pressure < 0 || (scope_[j].is_margin_located && pressure < field_.multiplier(j).value);
        if (ends) tipped_ = hold.impact;
    }
    for (const int side : {-1, 1}) {
        if (ends || !hold.joins_modes() || can_enter(hold, -side)) continue;
        // The way back is shut, so the mode of this side is where it stays.
        const Transition& entry = run_.transitions[hold.entries[side > 0 ? 1 : 0]];
        if (hold.acts()) run_.held[run_.model.automata[entry.automaton].slot] = entry.to;
        ends = true;
    }
    if (ends) drop(j);
    return ends;
}

bool Holds::review_holds() {
    bool changed = false;
    for (int position = 0; position < scope_.surfaces().size(); ++position) {
        const int j = scope_.surfaces()[position];
        if (!active_.is_held(j) || scope_.is_decided(j)) continue;
        if (active_.leads(j)) {
            changed |= review(*active_.owner(j));
            continue;
        }
        // The leader has been projected, so a follower that is still far out was only tangent to it.
        const bool has_parted = scope_[j].was_held && scope_[j].is_located &&
                                2 * std::abs(boundary_.value(j)) > -functions_.threshold(j).level;
        if (!has_parted && !is_displaced(j)) continue;
        scope_.touch_hold(*active_.owner(j));
        active_.untie(j);
        scope_.disturb();
        changed = true;
    }
    return changed;
}

bool Holds::propose_link(int one, int other) {
    const Transition& first = run_.transitions[one];
    const Transition& second = run_.transitions[other];
    const int mode = run_.mode(first.automaton);
    if (active_.joining(first.automaton) != nullptr || (mode != first.to && mode != second.to)) return false;
    for (const int transition : {one, other}) run_.seeing_transition(transition);
    alignment_.forget();
    for (const int j : second.surfaces) {
        if (active_.is_held(j) || !run_.surfaces[j].moves || run_.surfaces[j].kind != Surface::Kind::comparison)
            continue;
        // The opposite guard may be the same surface written another way.
        const auto is_twin = [&](int twin) {
            return twin == j || (!active_.is_held(twin) && alignment_.coincide(j, twin));
        };
        const auto twin = std::ranges::find_if(first.surfaces, is_twin);
        if (twin == first.surfaces.end() || !(scope_.is_on_boundary(j) || scope_.is_on_boundary(*twin))) continue;
        for (const std::array entries : {std::array{one, other}, std::array{other, one}}) {
            scope_.include(j);
            scope_.include(*twin);
            const Hold& link = active_.add({.surface = j, .entries = entries});
            const bool fits =
                (*twin == j || alignment_.try_tie(*twin, link)) && can_enter(link, 1) && can_enter(link, -1);
            if (!fits) {
                active_.remove(j);
                continue;
            }
            active_.for_surfaces(link, [this](int tied) { scope_.put_on_boundary(tied).decided_in = 0; });
            // Its side must be that of the mode that it is in, since the problem starts from there.
            active_.impose(link, run_.transitions[entries[1]].to == mode ? 1 : -1, run_.held.data());
            scope_.touch_hold(link);
            note_link(link);
            return true;
        }
    }
    return false;
}

}  // namespace saltus::detail
