#include "hybrid/simulation/sides.hpp"

namespace saltus::detail {

namespace {

/// floor(u) moves its integer when u is this far from it: past the middle, so that it does not move straight back.
constexpr double stair_reach = 0.75;

}  // namespace

Sides::Sides(Run& run, Field& field, Constraints& constraints, History& history, Integrator& integrator,
             EventFunctions& functions)
    : run_(run),
      field_(field),
      constraints_(constraints),
      history_(history),
      integrator_(integrator),
      functions_(functions),
      boundary_(run, field, constraints, integrator),
      book_(run, constraints, boundary_, functions),
      holding_(run, field, constraints, integrator, boundary_, book_),
      zeno_(run, field, integrator, boundary_, book_, holding_),
      crossed_to_(run.surface_count()),
      arrival_rate_(run.y),
      unit_(run.y.size()),
      slopes_(run.surface_count()) {
    undecided_.reserve(run.surface_count());
}

void Sides::begin() {
    starting_ = true;
    noted_ = false;
    book_.clear();
    zeno_.begin();
    functions_.clear_entries();
    functions_.crossings().clear();
}

void Sides::remember(int surface) {
    SurfaceBook::Page& page = book_[surface];
    page.role_before = page.role;
    page.side_before = run_.side(surface);
    page.value_before = boundary_.value(surface);
    page.released = false;
}

bool Sides::are_all_clear() {
    boundary_.invalidate();
    boundary_.measure();
    for (int j = 0; j < run_.surface_count(); ++j) {
        const bool stair = run_.surfaces[j].kind == Surface::Kind::stair;
        if (book_[j].role != 0 &&
            !(stair ? std::abs(boundary_.value(j)) < 0.5 : run_.side(j) * boundary_.value(j) > boundary_.band(j)))
            return false;
    }
    return true;
}

void Sides::note_values() {
    boundary_.invalidate();
    boundary_.measure();
    noted_ = true;
    for (int j = 0; j < run_.surface_count(); ++j) {
        remember(j);
        book_[j].located = false;
    }
}

void Sides::settle_for_output() {
    bool changed = true;
    for (int round = 0; changed && round < 100 + run_.surface_count(); ++round) {
        field_.solve_unknowns();
        book_.read_logic();
        disturb();
        boundary_.measure();
        changed = false;
        for (int j = 0; j < run_.surface_count(); ++j)
            if (book_.is_free(j) && !book_[j].located)
                changed |= follow_value(run_.surfaces[j], boundary_.value(j), run_.held.data());
    }
}

inline bool Sides::follow_values() {
    bool changed = false;
    undecided_.clear();
    has_undefined_ = false;
    // Once a side has changed, the values of the surfaces that are nested deeper are out of date.
    int fresh_depth = std::numeric_limits<int>::max();
    for (int j = 0; j < run_.surface_count(); ++j) {
        const Surface& surface = run_.surfaces[j];
        has_undefined_ |= std::isnan(boundary_.value(j));
        if (!book_.is_free(j) || surface.depth > fresh_depth) continue;
        SurfaceBook::Page& page = book_[j];
        const bool stair = surface.kind == Surface::Kind::stair;
        page.carried = page.carried && !book_.jumped(j);
        const bool on_boundary = !stair && (page.carried || book_.is_in_band(j));
        if (on_boundary && (unsettled_ || page.role_before == 0)) undecided_.push_back(j);
        if (on_boundary && (surface.moves || surface.kind != Surface::Kind::comparison || constraints_.is_blended(j)))
            continue;
        functions_.threshold(j) = {stair ? -stair_reach : 0, 0};
        const bool moved = follow_value(surface, on_boundary ? 0 : boundary_.value(j), run_.held.data());
        // If its new branch sends it back, it was located a little early, and its direction must not send it over
        // again.
        page.released = moved && page.located && run_.model.unknowns > 0;
        if (!moved) continue;
        changed = true;
        if (stair || surface.nested) {
            boundary_.invalidate();
            fresh_depth = surface.depth;
        }
        if (disturbed_ && (page.role & Role::steers) != 0) disturb();
    }
    return changed;
}

// Direction decides, but a value that is still on its way to zero is left for the locator to time.
inline Direction Sides::choose(int surface) {
    const SurfaceBook::Page& page = book_[surface];
    const double value = boundary_.value(surface);
    if (constraints_.is_blended(surface)) return {page.located ? run_.side(surface) : sign_of(value), 1};
    const Direction direction = boundary_.direction(surface);
    const int side = sign_of(value);
    const Surface& info = run_.surfaces[surface];
    // A loose tolerance can blur every derivative. One that has just crossed, and goes on as it came, is across.
    if (direction.sign == 0 && crossed_to_[surface] * page.rate_before > 0 &&
        std::abs(boundary_.rate(surface) - page.rate_before) < 1e-2 * std::abs(page.rate_before))
        return {crossed_to_[surface], 1};
    // A crossing counts however small it is.
    if (direction.sign == 0 && info.kind == Surface::Kind::crossing && constraints_.empty() && !page.carried &&
        std::abs(value) > 16 * boundary_.noise(surface))
        return {side, 1};
    if (page.carried || side == 0 || direction.sign != -side) return direction;
    const bool imminent = direction.order == 1 &&
                          std::abs(value) <= std::abs(boundary_.rate(surface)) * boundary_.time_accuracy() &&
                          !zeno_.is_closing_in(surface);
    const bool undisturbed = page.role_before != 0 && value == page.value_before && page.side_before == side;
    const bool has_way_to_go =
        direction.order == 1 || std::abs(value) > boundary_.narrow_band(surface) || zeno_.is_closing_in(surface);
    const bool approaching = has_way_to_go && info.wanted_side != side;
    return !imminent && (undisturbed || approaching) ? Direction{side, 1} : direction;
}

bool Sides::decide_switches() {
    bool changed = false;
    for (const int j : undecided_) {
        const Surface& surface = run_.surfaces[j];
        const SurfaceBook::Page& page = book_[j];
        const bool fresh = page.role_before == 0;
        if ((page.role & Role::steers) == 0 || surface.kind != Surface::Kind::comparison) continue;
        if (!book_.is_free(j) || page.released || !book_.on_boundary(j) || constraints_.is_blended(j)) continue;
        const int side = run_.side(j);
        Direction direction = choose(j);
        // A value that has just left its band of zero does not go back to being zero.
        if (direction.sign == 0 && page.located && page.side_before == 0) direction = {side, 0};
        const bool agrees = direction.sign == side && (side != 0 || !fresh);
        const bool still_approaching = direction.sign == sign_of(boundary_.value(j)) &&
                                       direction.sign * boundary_.rate(j) < -boundary_.rate_band(j) && !page.carried;
        const bool moved = agrees || still_approaching || !surface.moves
                               ? book_.set_side(j, direction, direction.sign != 0 || page.located)
                               : holding_.resolve_switch(j);
        if (!moved) continue;
        changed = true;
        disturb();
        field_.solve_unknowns();
        boundary_.measure();
    }
    return changed;
}

bool Sides::decide_guards() {
    bool changed = false;
    for (const int j : undecided_) {
        const Surface& surface = run_.surfaces[j];
        const SurfaceBook::Page& page = book_[j];
        const bool is_switch =
            surface.kind == Surface::Kind::comparison && (page.role & Role::steers) != 0 && !constraints_.is_blended(j);
        if (is_switch || page.released) continue;
        const bool keeps_side = surface.kind == Surface::Kind::crossing && page.role_before != 0 &&
                                page.side_before != 0 && !page.located && !book_.jumped(j);
        const Direction direction = keeps_side && constraints_.empty() ? Direction{} : choose(j);
        const bool held_on_zero = direction.sign == 0 && !constraints_.empty();
        if (!keeps_side || held_on_zero) changed |= book_.set_side(j, direction);
        else if (run_.side(j) != page.side_before) changed |= book_.set_side(j, {page.side_before, 1});
    }
    return changed;
}

bool Sides::move_spans() {
    bool moved = false;
    for (int k = 0; k < count(run_.model.delays); ++k) {
        const Delay& delay = run_.model.delays[k];
        if (book_[delay.end_surface].role == 0) continue;
        if (run_.side(delay.lag_surface) < 0)
            throw RunFailure(concat("the lag of ", in_quotes(run_.surfaces[delay.lag_surface].name),
                                    " becomes negative, so it would read the future"));
        const int direction = run_.side(delay.end_surface) >= 0 ? 1 : (run_.side(delay.start_surface) < 0 ? -1 : 0);
        if (direction == 0) continue;
        // The breakpoint that was one end of the old span is the other end of the new one.
        const int left = direction > 0 ? delay.end_surface : delay.start_surface;
        const int entered = direction > 0 ? delay.start_surface : delay.end_surface;
        book_[entered] = book_[left];
        book_[left].carried = false;
        run_.held[run_.surfaces[left].slot] = -direction;
        run_.held[run_.surfaces[entered].slot] = direction;
        passed_breakpoint_ = std::min(passed_breakpoint_, history_.move_span(k, direction));
        disturb();
        moved = true;
    }
    return moved;
}

int Sides::undefined_surface() {
    boundary_.measure();
    for (int j = 0; j < run_.surface_count(); ++j)
        if (book_[j].role != 0 && std::isnan(boundary_.value(j))) return j;
    return none;
}

void Sides::log_corner(int surface) {
    const SurfaceBook::Page& page = book_[surface];
    const Surface& info = run_.surfaces[surface];
    if (page.role_before == 0 || info.kind != Surface::Kind::comparison || !info.moves) return;
    const bool drifted_off_zero =
        page.side_before == 0 && std::abs(page.value_before) < 0.5 * boundary_.band(surface) && page.located;
    if (drifted_off_zero || run_.side(surface) == page.side_before || !book_.is_free(surface) ||
        book_.jumped(surface) || (constraints_.is_blended(surface) && !page.located))
        return;
    run_.log(EventKind::corner, info.name);
    zeno_.record(zeno_.switch_source(surface), surface);
}

// After sides have changed. Most changes move no value and no role, and so leave standing all that was decided.
inline bool Sides::is_ground_shifted() { return !boundary_.is_measured() || book_.is_adjusted() || book_.read_logic(); }

// Each step can undo the ground of those before it. Returns false if one did.
inline bool Sides::settle_once(bool& may_step_off) {
    if (unsettled_ && run_.model.unknowns > 0) {
        field_.solve_unknowns();
        disturb();
    }
    book_.read_logic();
    boundary_.measure();
    if (follow_values() && is_ground_shifted()) return false;
    if (!constraints_.empty() && holding_.review()) {
        disturb();
        return false;
    }
    if (!undecided_.empty() && (decide_switches() || (decide_guards() && is_ground_shifted()))) return false;
    if (!run_.model.delays.empty() && move_spans()) return false;
    if (!has_undefined_ || undefined_surface() == none) return true;
    if (!std::exchange(may_step_off, false)) fail_to_settle();
    step_off_singularity(true);
    return false;
}

void Sides::fail_to_settle() {
    if (const int surface = undefined_surface(); surface != none)
        throw RunFailure(concat("the guard or switch ", in_quotes(run_.surfaces[surface].name), " has no value here"));
    if (!constraints_.empty()) field_.fail_as_coupled();
    throw RunFailure("the switching functions have no set of branches that agrees with their own values here",
                     Status::zeno);
}

void Sides::settle() {
    const auto most_rounds = [this] {
        const int spans = static_cast<int>(std::min<std::uint64_t>(run_.stats.steps, 1'000'000));
        return 100 + 4 * run_.surface_count() + 2 * spans * count(run_.model.delays);
    };
    bool may_step_off = !functions_.crossings().empty() && run_.model.unknowns == 0;
    for (int round = 0; !settle_once(may_step_off); ++round)
        if (round >= most_rounds()) fail_to_settle();
    for (int j = 0; j < run_.surface_count(); ++j) {
        if ((book_[j].role & Role::is_corner) != 0) log_corner(j);
        remember(j);
    }
    unsettled_ = false;
}

void Sides::close() {
    functions_.clear_entries();
    for (int j = 0; j < run_.surface_count(); ++j) {
        const Surface& surface = run_.surfaces[j];
        const bool follows_branches = constraints_.is_blended(j) && (book_[j].role & Role::guards) == 0;
        if (book_.is_free(j) && (surface.moves || constraints_.is_blended(j)) && !follows_branches)
            functions_.add_entry(j, surface.kind == Surface::Kind::stair ? 0 : run_.side(j));
    }
    functions_.crossings().clear();
    if (!constraints_.empty()) watch_constraints();
}

void Sides::watch_constraints() {
    const Vector& values = functions_.sample(run_.t, run_.y.data());
    for (const Constraint& constraint : constraints_.all()) {
        const int entry = functions_.release_entry(constraint.surface);
        const double slack = constraint.is_contact() ? std::numeric_limits<double>::min() : 1e-12;
        functions_.threshold(entry) = {std::min(0.0, values[entry]) - slack, slack};
        functions_.add_entry(entry, 1);
    }
}

double Sides::next_breakpoint() const {
    double next = infinity;
    for (const Delay& delay : run_.model.delays) {
        const double time = run_.held[delay.span_slot + 1] + book_.value_before(delay.lag_surface);
        if (delay.steady_lag && book_.is_free(delay.end_surface) && !run_.settings.reached(time, run_.t))
            next = std::min(next, time);
    }
    return next;
}

}  // namespace saltus::detail
