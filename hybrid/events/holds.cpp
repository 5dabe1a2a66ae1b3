#include "hybrid/events/holds.hpp"

#include <bit>

namespace saltus::detail {

namespace {

bool reads_state(const Run& run, int surface) {
    bool does = false;
    run.model.dependencies.surfaces.for_states(surface, [&](int) { does = true; });
    return does;
}

}  // namespace

Holds::Holds(Run& run, Field& field, ActiveSet& active, EventFunctions& functions, Boundary& boundary, Scope& scope,
             Logic& logic, Sides& sides)
    : run_(run),
      field_(field),
      active_(active),
      functions_(functions),
      boundary_(boundary),
      scope_(scope),
      logic_(logic),
      sides_(sides),
      alignment_(run, field, active, boundary),
      switching_(run, field, active, boundary, scope, sides),
      projection_(run, field),
      open_(run.surface_count()),
      stateless_(open_),
      candidates_(open_),
      neighbours_(open_),
      automata_(count(run.model.automata)),
      links_(run.model.automata.size()),
      values_(run.surface_count()) {
    released_.reserve(run.surface_count());
}

void Holds::arrive() {
    for (const int j : scope_.surfaces())
        if (scope_[j].is_margin_located && active_.leads(j)) switching_.note_margin(*active_.owner(j));
}

// Only the states in view can move.
void Holds::prepare_adjustment() {
    field_.groups();
    const View& view = *run_.view;
    neighbours_.clear();
    for (const int i : view.states)
        run_.model.dependencies.surfaces.for_readers(i, [this](int j) { neighbours_.add(j); });
    for (const int j : neighbours_) values_[j] = boundary_.value(j);
}

void Holds::follow_adjustment() {
    boundary_.flow_changed();
    scope_.spread();
    for (const int j : scope_.stale_values) {
        SurfaceRecord& record = scope_[j];
        const double value = boundary_.value(j);
        if (!neighbours_.has(j) || !std::isfinite(value - values_[j])) continue;
        record.anchor += value - values_[j];
        // One that this carries over its zero is on its boundary. Otherwise the crossing would be lost.
        if (record.role == 0 || record.is_near || run_.surfaces[j].kind == Surface::Kind::stair ||
            !(value * values_[j] < 0))
            continue;
        record.is_near = true;
        record.decided_in = 0;
    }
}

void Holds::include_blended() {
    if (!active_.empty())
        for (const int j : field_.groups().blended()) scope_.include_value(j);
}

void Holds::note_link(const Hold& hold) {
    if (!hold.joins_modes()) return;
    const int automaton = active_.automaton_of(hold);
    automata_.add(automaton);
    links_[automaton] = hold;
}

void Holds::propose(const Hold& hold) {
    scope_.include(hold.surface).decided_in = 0;
    scope_.touch_hold(active_.add(hold));
    if (!run_.surfaces[hold.surface].root_laws.empty()) boundary_.flow_changed();
}

void Holds::drop(int surface) {
    const Hold& hold = *active_.owner(surface);
    include_blended();
    scope_.touch_hold(hold);
    note_link(hold);
    active_.remove(hold.surface);
    scope_.disturb();
}

bool Holds::has_open_surface() {
    for (const int j : scope_.surfaces())
        if (!scope_.is_decided(j) && (active_.is_held(j) || sides_.is_open_switch(j))) return true;
    return !released_.empty() && gathered_in_ != scope_.epoch();
}

// The usual instant: the flow carries each switch on across its surface. That is the last solution, and it still holds.
bool Holds::accept_crossings() {
    int jumping = 0;
    candidates_.clear();
    for (const int j : scope_.surfaces()) {
        if (active_.is_held(j)) return false;
        if (!sides_.is_open_switch(j)) continue;
        // Two ways to jump at one zero make a branch for zero, which must be tried first.
        jumping += reads_state(run_, j) ? std::popcount(static_cast<unsigned>(run_.surfaces[j].jumps)) : 0;
        if (jumping > 1 || run_.side(j) == 0) return false;
        const Direction direction = sides_.direction(j);
        if (direction.sign != run_.side(j) || direction.order != 1) return false;
        candidates_.add(j);
    }
    for (const int j : candidates_) sides_.set(j, {run_.side(j), 1});
    return true;
}

void Holds::note_open(int leader) {
    if (open_.add(leader) && !reads_state(run_, leader)) stateless_.add(leader);
}

// Two surfaces can be one only if they share a state, or if one of them reads time alone.
bool Holds::tie_to_open(int surface) {
    // One that has just left the surface that it seemed to be is another.
    const SurfaceRecord& record = scope_[surface];
    if (record.is_located && record.was_held) return false;
    const auto ties = [&](int leader) {
        return open_.has(leader) && alignment_.try_tie(surface, *active_.owner(leader));
    };
    const Incidence& reads = run_.model.dependencies.surfaces;
    if (reads.has_reader_of_all() || !reads_state(run_, surface)) return std::ranges::any_of(open_, ties);
    neighbours_.clear();
    for (const int j : stateless_) neighbours_.add(j);
    reads.for_states(surface, [&](int i) { reads.for_readers(i, [this](int j) { neighbours_.add(j); }); });
    neighbours_.sort();
    return std::ranges::any_of(neighbours_, ties);
}

bool Holds::open_holds() {
    for (const int j : scope_.surfaces()) run_.seeing(j);
    const int in_scope = scope_.surfaces().size();
    bool has_added = false;
    if (std::exchange(gathered_in_, scope_.epoch()) != scope_.epoch()) {
        for (const Hold& hold : released_) {
            if (active_.is_held(hold.surface) || !scope_.is_on_boundary(hold.surface)) continue;
            if (hold.is_contact()) propose(hold);
            else propose_link(hold.entries[0], hold.entries[1]);
            has_added = true;
        }
        released_.clear();
    }
    open_.clear();
    stateless_.clear();
    candidates_.clear();
    for (const int j : scope_.surfaces()) {
        if (active_.is_held(j)) note_open(active_.owner(j)->surface);
        else if (sides_.is_open_switch(j)) candidates_.add(j);
    }
    // Inner surfaces come first, and so lead those that read them.
    candidates_.sort();
    alignment_.forget();
    for (const int j : candidates_) {
        if (tie_to_open(j)) {
            scope_.touch_hold(*active_.owner(j));
        } else {
            propose({.surface = j});
            note_open(j);
        }
        has_added = true;
    }
    open_.sort();
    return has_added || scope_.surfaces().size() > in_scope;
}

void Holds::tie_guards() {
    open_.erase_if([this](int j) { return !active_.leads(j); });
    alignment_.forget();
    for (const int j : scope_.surfaces()) {
        const Surface& info = run_.surfaces[j];
        const bool can_follow = info.kind == Surface::Kind::comparison || info.kind == Surface::Kind::crossing;
        if (can_follow && info.moves && scope_[j].role == Role::guards && !active_.is_held(j) &&
            scope_.is_on_boundary(j))
            tie_to_open(j);
    }
}

// A switch that has come to rest with no multiplier is never projected, and so would stay a rounding error off.
void Holds::land_on(int surface) {
    run_.seeing(surface);
    adjust([&] {
        if (const int moved = boundary_.land_on(surface); moved != none) scope_.touch(moved);
    });
}

// A branch such as sin(x) / x has no value on the surface. That for zero then serves until the motion has left it.
bool Holds::must_wait_on_zero(const Hold& hold) {
    const int side = run_.side(hold.surface);
    if (side == 0 || hold.is_contact() || hold.joins_modes() || boundary_.has_finite_flow()) return false;
    active_.impose(hold, 0, run_.held.data());
    boundary_.flow_changed();
    if (boundary_.has_finite_flow()) return true;
    active_.impose(hold, side, run_.held.data());
    boundary_.flow_changed();
    return false;
}

void Holds::put_into_force() {
    // What is decided here stands until the next disturbance, and the guards must be decided anew under it.
    scope_.disturb();
    scope_.are_unknowns_stale = false;
    gathered_in_ = scope_.epoch();
    for (const int leader : open_) {
        const Hold& hold = *active_.owner(leader);
        scope_.touch_hold(hold);
        if (hold.acts()) continue;
        const Direction leaving = must_wait_on_zero(hold) ? Direction{} : switching_.trial(leader).leaving;
        if (leaving.sign == 0 && scope_[leader].is_located) land_on(leader);
        if (hold.is_contact() || hold.joins_modes()) released_.push_back(hold);
        note_link(hold);
        if (leaving.sign != 0 || !hold.is_on_zero()) scope_[leader].sticks = false;
        candidates_.clear();
        active_.for_surfaces(hold, [this](int j) { candidates_.add(j); });
        for (const int j : candidates_) values_[j] = active_.side_with(j, leaving.sign);
        active_.remove(leader);
        for (const int j : candidates_) {
            scope_[j].was_held |= switching_.trial(leader).before.acts();
            sides_.set(j, {static_cast<int>(values_[j]), values_[j] != 0 ? leaving.order : 0});
        }
    }
    if (run_.model.unknowns > 0) scope_.touch(run_.model.states);
    tie_guards();
}

bool Holds::settle_open() {
    include_blended();
    switching_.solve(open_, is_capturing_);
    put_into_force();
    if (open_.empty()) return true;
    adjust([this] {
        if (!projection_.apply()) field_.fail_to_hold();
        for (const int state : projection_.moved()) scope_.touch(state);
    });
    for (const int leader : open_) {
        active_.for_surfaces(*active_.owner(leader), [this](int j) {
            scope_.put_on_boundary(j);
            sides_.set(j, {});
        });
    }
    include_blended();
    return true;
}

}  // namespace saltus::detail
