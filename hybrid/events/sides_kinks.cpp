// A kink is a corner where nothing jumps, in a root law or beside unknowns, delays or holds. No weight could hold
// the motion on it. Its direction is often lost in rounding, or in how far solving for the unknowns has moved it. But a
// wrong side soon shows in its value, so values decide, with a slack that keeps rounding from deciding again and again.

#include "hybrid/events/sides.hpp"

namespace saltus::detail {

bool Sides::is_continuous(int surface) {
    const Surface& info = run_.surfaces[surface];
    if (info.kind != Surface::Kind::comparison || info.bends_impulse || active_.is_held(surface) ||
        field_.is_blended(surface))
        return false;
    SurfaceRecord& record = scope_.include(surface);
    if (std::exchange(record.continuity_known_in, scope_.epoch()) != scope_.epoch())
        record.is_continuous = info.jumps == 0 || continuity_.holds_across(surface, boundary_.value(surface));
    return record.is_continuous;
}

bool Sides::is_followed(int surface) {
    const Surface& info = run_.surfaces[surface];
    return info.bends_equations && run_.model.equations_read(info.slot) && !active_.is_held(surface) &&
           !field_.is_blended(surface) &&
           !(scope_.surfaces().has(surface) && scope_[surface].is_near && !is_kink(surface));
}

// On side 0, abs(z) is 0 * z. That is no branch to solve on, so it is taken only where a comparison needs it.
bool Sides::may_rest_on_zero(int surface) const {
    return run_.surfaces[surface].jumps != 0 || (scope_[surface].role & Role::guards) != 0;
}

void Sides::list_followed() {
    follower_.clear();
    for (int j = 0; j < run_.surface_count(); ++j)
        if (is_followed(j)) follower_.add(j, may_rest_on_zero(j));
}

void Sides::follow_root() {
    if (field_.blends_equations()) return field_.solve_unknowns();
    list_followed();
    follower_.solve();
    bool is_corner = follower_.has_jumped();
    for (const int j : follower_.surfaces()) {
        if (!scope_.is_located(j)) continue;
        is_corner = scope_[j].is_turned = true;
        // Both branches lead into a fold.
        if (std::exchange(scope_[j].is_fold_tested, true) || scope_[j].side_on_arrival != -run_.side(j)) continue;
        boundary_.flow_changed();
        if (run_.side(j) * boundary_.rate(j) < 0) follower_.leave_fold(j, boundary_.flow());
    }
    for (const int j : follower_.surfaces()) {
        if (follower_.side(j) == run_.side(j)) continue;
        SurfaceRecord& record = scope_.include(j);
        record.is_turned = is_corner;
        record.decided_in = 0;
        assign(j, follower_.side(j));
        scope_.bend();
    }
    scope_.are_unknowns_stale = false;
}

void Sides::solve_for_output() {
    if (run_.model.unknowns == 0) return;
    if (field_.blends_equations()) return field_.solve_unknowns();
    list_followed();
    follower_.solve();
    for (const int j : follower_.surfaces()) run_.held[run_.surfaces[j].slot] = follower_.side(j);
}

int Sides::pass_fold(const double* rate, bool moves) {
    if (run_.model.unknowns == 0 || field_.blends_equations()) return none;
    list_followed();
    return follower_.pass_fold(rate, moves);
}

bool Sides::decide_kink(int surface) {
    const Surface& info = run_.surfaces[surface];
    SurfaceRecord& record = scope_[surface];
    const bool is_settled = std::exchange(record.has_left_slack, false) && !record.has_jumped;
    const bool may_rest = !info.root_laws.empty() || run_.side(surface) == 0 || (record.role & Role::guards) != 0 ||
                          (boundary_.value(surface) == 0 && !record.is_located);
    record.is_turned |= record.is_located;
    const bool is_first = std::exchange(record.directed_in, scope_.epoch()) != scope_.epoch();
    int side = is_first && may_rest && !is_settled ? direction(surface).sign : run_.side(surface);
    if (side == 0 && is_followed(surface) && !may_rest_on_zero(surface)) side = run_.side(surface);
    if (!set(surface, {side, 0}, slack_of_kink(surface, side))) return false;
    if ((record.role & Role::steers) != 0) scope_.bend();
    return true;
}

}  // namespace saltus::detail
