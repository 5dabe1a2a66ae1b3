#include "hybrid/events/sides.hpp"

namespace saltus::detail {

namespace {

/// floor(u) moves its integer when u is this far from it: past the middle, so that it does not move straight back.
constexpr double stair_reach = 0.75;

/// A side changes once for each level of nesting, unless unknowns carry a change from one surface to the next.
int most_rounds(const Run& run) { return 100 + 4 * run.surface_count(); }

}  // namespace

void fail_to_settle(const Run& run, const Scope& scope) {
    constexpr std::size_t most_named = 10;
    std::vector<std::string> names;
    for (const int j : scope.surfaces())
        if ((scope[j].role & Role::steers) != 0 && names.size() < most_named) names.push_back(cite(run.surfaces[j]));
    throw RunFailure(concat("Saltus found no branches of ", joined(names),
                            " that agree with their own values here. Give the switching some hysteresis, or a lag"),
                     Status::zeno);
}

Sides::Sides(Run& run, Field& field, ActiveSet& active, EventFunctions& functions, Boundary& boundary,
             Directions& directions, Scope& scope, Logic& logic)
    : run_(run),
      field_(field),
      active_(active),
      functions_(functions),
      boundary_(boundary),
      writer_(boundary.writer()),
      directions_(directions),
      scope_(scope),
      logic_(logic),
      continuity_(run, field.plain()),
      follower_(run, field.plain()) {}

void Sides::assign(int surface, double entry) {
    run_.held[run_.surfaces[surface].slot] = entry;
    scope_.touch_slot(run_.surfaces[surface].slot);
    if (run_.surfaces[surface].nested) boundary_.invalidate();
}

// Returns whether the side changed.
inline bool Sides::follow(int surface) {
    const Surface& info = run_.surfaces[surface];
    SurfaceRecord& record = scope_[surface];
    if (active_.is_held(surface)) return false;
    const bool has_jumped = scope_.has_jumped(surface);
    if (has_jumped) {
        record.has_jumped = true;
        record.anchor = boundary_.value(surface);
        record.is_near = record.is_lenient = false;
    }
    if (record.role == 0) return false;
    const double value = boundary_.value(surface);
    may_be_undefined_ |= std::isnan(value);
    const bool is_stair = info.kind == Surface::Kind::stair;
    // The root that was found has this side, though rounding may have left its value a little short.
    if (info.bends_equations && run_.side(surface) != sign_of(value) && boundary_.is_zero(surface, Precision::narrow) &&
        is_followed(surface))
        record.is_near = true;
    const bool is_on_boundary = !is_stair && scope_.is_on_boundary(surface);
    if (is_on_boundary && (info.moves || field_.is_blended(surface))) {
        if (has_jumped) record.decided_in = 0;
        return false;
    }
    const bool changed = follow_value(info, is_on_boundary ? 0 : value, run_.held.data());
    if (changed || is_stair || record.has_jumped || record.role_before == 0 || record.is_turned)
        writer_.perform([this, surface, is_stair] {
            functions_.threshold(surface) = {is_stair ? -stair_reach : 0, 0};
        });
    if (changed) assign(surface, run_.held[info.slot]);
    return changed;
}

// Returns whether a side changed.
inline bool Sides::follow_stale() {
    bool changed = false;
    bool steers = false;
    // Once a side has changed, the values of the surfaces that are nested deeper are out of date.
    int fresh_depth = std::numeric_limits<int>::max();
    scope_.stale_values.sort();
    scope_.stale_values.erase_if([&](int j) {
        const Surface& info = run_.surfaces[j];
        if (info.depth > fresh_depth) return false;
        if (!follow(j)) return true;
        changed = true;
        steers |= (scope_[j].role & Role::steers) != 0;
        if (info.nested) fresh_depth = info.depth;
        return true;
    });
    if (steers) scope_.disturb();
    return changed;
}

void Sides::follow_values() {
    for (int round = 0;; ++round) {
        if (run_.model.unknowns > 0 && std::exchange(scope_.are_unknowns_stale, false)) {
            follow_root();
            boundary_.flow_changed();
            scope_.touch(run_.model.states);
        }
        scope_.spread();
        if (!scope_.stale_roles.empty()) logic_.update_roles();
        if (scope_.stale_values.empty() || !follow_stale()) return;
        if (round >= most_rounds(run_)) fail_to_settle(run_, scope_);
    }
}

Direction Sides::direction(int surface) {
    // A surface that keeps this much of the speed that it crossed with needs no bound on the rounding of its rate.
    // A stiff flow can make that as large as the speed, but then the method is implicit.
    constexpr double kept_speed = 1e-2;
    const SurfaceRecord& record = scope_[surface];
    if (record.has_crossed_cleanly && !record.has_jumped && !record.is_lenient && field_.is_plain()) {
        const Reading rate = boundary_.read_rate(surface);
        const auto keeps_speed = [side = sign_of(rate.value)](double now, double before) {
            return side * now > kept_speed * std::abs(before);
        };
        if (writer_.decide(keeps_speed, rate, record.arrival_rate)) return {sign_of(rate.value), 1};
    }
    const Direction found =
        record.is_lenient ? directions_.of(surface, Precision::run) : directions_.of(surface, record.arrival_blur);
    if (found.sign != 0 || !record.is_located) return found;
    const double value = boundary_.value(surface);
    if (record.side_on_arrival == 0 && std::abs(value) > boundary_.doubt(surface, Precision::run))
        return {sign_of(value), 0};
    const bool is_clear = std::abs(value) > boundary_.doubt(surface);
    return is_stiff(surface) && (is_clear || record.crossed_to != 0)
               ? Direction{is_clear ? sign_of(value) : record.crossed_to, 0}
               : found;
}

// A guard that comes into use may hold by no more than the run's error, as when a rope was taut in the mode before.
// If its rate is within that error too, it is on its boundary.
bool Sides::veto_by_direction(int surface) {
    SurfaceRecord& record = scope_[surface];
    const int side = run_.side(surface);
    const int wanted = run_.surfaces[surface].wanted_side;
    record.decided_in = scope_.epoch();
    const auto is_within = [](double value, double doubt) { return std::abs(value) <= doubt; };
    if (wanted == -side ||
        !writer_.decide(is_within, boundary_.read_value(surface), boundary_.read_doubt(surface, Precision::run)) ||
        !(std::abs(boundary_.rate(surface)) <= boundary_.rate_doubt(surface, Precision::run)))
        return false;
    if (wanted == 0 && run_.stats.steps == 0) return false;
    scope_.put_on_boundary(surface).is_lenient = true;
    return set(surface, direction(surface));
}

inline bool Sides::decide_guard(int surface) {
    const Surface& info = run_.surfaces[surface];
    SurfaceRecord& record = scope_[surface];
    if (field_.is_blended(surface)) {
        const int side = record.is_located ? run_.side(surface) : sign_of(boundary_.value(surface));
        return set(surface, {side, record.is_located ? 1 : 0});
    }
    Direction found = direction(surface);
    if (info.kind != Surface::Kind::crossing) return set(surface, found);
    const bool rests = found.sign == 0 && (info.is_struck || boundary_.is_adjusted(surface));
    // A crossing that is still to come is left for the locator, which makes it fire.
    const bool keeps_side = record.role_before != 0 && record.side_before != 0 &&
                            record.side_before == record.side_on_arrival && !record.is_located && !record.has_jumped;
    // A value that fell through its slack while the flow leads away has only wobbled.
    if (record.is_located && !scope_.is_disturbed() && found.sign == record.side_on_arrival) record.crossed_to = 0;
    if (!rests && keeps_side) found = {record.side_before, 1};
    if (!rests && found.sign == 0 && record.is_located) found = {run_.side(surface), 1};
    return set(surface, found);
}

bool Sides::decide_guards() {
    bool changed = false;
    for (const int j : scope_.surfaces()) {
        const SurfaceRecord& record = scope_[j];
        const Surface& info = run_.surfaces[j];
        if (record.role == 0 || scope_.is_decided(j) || info.kind == Surface::Kind::stair || active_.is_held(j) ||
            !(info.moves || field_.is_blended(j)))
            continue;
        if (scope_.is_on_boundary(j)) changed |= is_kink(j) ? decide_kink(j) : decide_guard(j);
        else if (record.role_before == 0 && record.role == Role::guards && info.kind == Surface::Kind::comparison)
            changed |= veto_by_direction(j);
    }
    return changed;
}

int Sides::undefined_surface() {
    if (!may_be_undefined_) return none;
    for (const int j : scope_.surfaces())
        if (scope_[j].role != 0 && std::isnan(boundary_.value(j))) return j;
    may_be_undefined_ = false;
    return none;
}

void Sides::follow_all_values() {
    run_.complete();
    const auto follow_all = [this](bool with_solved) {
        boundary_.flow_changed();
        const Vector& roles = logic_.plain_roles();
        bool changed = false;
        for (int j = 0; j < run_.surface_count(); ++j) {
            const bool is_left = active_.is_held(j) || scope_.is_located(j) ||
                                 (with_solved && is_followed(j) && boundary_.is_zero(j, Precision::narrow));
            if (roles[j] != 0 && !is_left)
                changed |= follow_value(run_.surfaces[j], boundary_.value(j), run_.held.data());
        }
        return changed;
    };
    // The unknowns start on the branches that their guesses lie on.
    for (int round = 0; run_.model.unknowns > 0 && round < most_rounds(run_) && follow_all(false);) ++round;
    bool changed = true;
    for (int round = 0; changed && round < most_rounds(run_); ++round) {
        solve_for_output();
        changed = follow_all(true);
    }
    scope_.is_logic_stale = true;
}

bool Sides::are_all_clear() {
    constexpr double half_a_stair = 0.5;
    boundary_.invalidate();
    for (int j = 0; j < run_.surface_count(); ++j) {
        const double value = boundary_.value(j);
        const bool is_clear = run_.surfaces[j].kind == Surface::Kind::stair ? std::abs(value) < half_a_stair
                                                                            : run_.side(j) * value > boundary_.doubt(j);
        if (scope_[j].role != 0 && !is_clear) return false;
    }
    return true;
}

}  // namespace saltus::detail
