// How an instant opens: which surfaces cross, and where the state is put if the flow has no value at the crossing.

#include "hybrid/simulation/sides.hpp"

namespace saltus::detail {

void Sides::open() {
    disturbed_ = unsettled_ = false;
    passed_breakpoint_ = History::no_breakpoint;
    const bool from_outside = noted_;
    if (!noted_) note_values();
    noted_ = false;
    for (int j = 0; j < run_.surface_count(); ++j) {
        SurfaceBook::Page& page = book_[j];
        if (starting_) page.role = 0;
        page.role_before = page.role;
        if (from_outside) page.side_before = run_.side(j);
        page.carried = page.role != 0 && run_.surfaces[j].moves && run_.surfaces[j].kind != Surface::Kind::stair &&
                       page.side_before * page.value_before < 0;
        page.located = page.released = false;
        page.rate_before = crossed_to_[j] = 0;
    }
    starting_ = false;
    if (from_outside) return;
    mark_imminent();
    for (const Crossing& crossing : functions_.crossings()) cross(crossing);
    if (disturbed_ && run_.model.unknowns == 0) step_off_singularity(false);
}

// Guards that reach zero together do so only within the run's accuracy. They belong to one instant all the same.
void Sides::mark_imminent() {
    const auto& entries = functions_.entries();
    const auto is_near = [&](const EventFunctions::Entry& entry) {
        return entry.index < run_.surface_count() && entry.side != 0 && book_.on_boundary(entry.index);
    };
    if (functions_.crossings().empty() && std::none_of(entries.begin(), entries.end(), is_near)) return;
    integrator_.arrival_rate(arrival_rate_);
    run_.equations->slopes(run_.here(), 1, arrival_rate_.data(), slopes_.data());
    for (int j = 0; j < run_.surface_count(); ++j) book_[j].rate_before = slopes_[j];
    for (const EventFunctions::Entry& entry : entries) {
        const int j = entry.index;
        const auto& crossings = functions_.crossings();
        if ((!crossings.empty() && crossings.front().entry == j) || !is_near(entry) ||
            functions_.threshold(j).slack > 0 ||
            std::any_of(crossings.begin(), crossings.end(),
                        [&](const Crossing& crossing) { return crossing.entry == j; }))
            continue;
        // A crossing of its own is never hurried, since two of them can be as close as they like.
        const bool own_time = run_.surfaces[j].kind == Surface::Kind::crossing && run_.t < run_.settings.stop;
        const double approach = -entry.side * slopes_[j];
        const double distance = entry.side * boundary_.value(j);
        const double reach =
            own_time ? approach * run_.instant() + 2 * boundary_.noise(j) : approach * boundary_.time_accuracy();
        if (approach > 0 && distance <= reach && approach > boundary_.rate_band(j) * (own_time ? 1e-6 : 1))
            functions_.crossings().push_back({j, -entry.side});
    }
}

void Sides::cross(const Crossing& crossing) {
    if (crossing.entry >= run_.surface_count()) {
        if (crossing.kind == Finding::Kind::undefined) field_.fail_as_coupled();
        holding_.release_located(crossing.entry - run_.surface_count());
        return disturb();
    }
    const int j = crossing.entry;
    const Surface& surface = run_.surfaces[j];
    if (surface.kind == Surface::Kind::stair || constraints_.owner(j) != none) return;
    if (crossing.kind == Finding::Kind::undefined && std::abs(boundary_.value(j)) > boundary_.band(j))
        throw RunFailure(concat("the guard or switch ", in_quotes(surface.name), " has no value past this point"));
    SurfaceBook::Page& page = book_[j];
    page.located = true;
    page.carried = crossing.kind != Finding::Kind::leap;
    if (crossing.kind != Finding::Kind::leap && page.side_before != 0) crossed_to_[j] = crossing.side;
    const bool steers = (page.role & Role::steers) != 0;
    const double speed = std::abs(page.rate_before);
    if (steers && speed * run_.workplace.time_scale < 1e6 * boundary_.band(j) &&
        !(speed > boundary_.rate_band(j) && boundary_.rate_band(j) > 0))
        land_on(j);
    book_.set_side(j, {crossing.side, crossing.side != 0 ? 1 : 0});
    if (steers) disturb();
}

// A new branch may have no value before its corner, and the state can be a rounding error short of that.
void Sides::step_off_singularity(bool of_surface) {
    const auto is_singular = [&] {
        return of_surface ? undefined_surface() != none : !all_finite(integrator_.rate(), run_.model.size());
    };
    const double scale = run_.workplace.time_scale;
    const double reach = std::max({1e-6 * scale, 8 * run_.instant(), run_.settings.crossing_step});
    double moved = 0;
    for (double h = std::max(1e-20 * scale, std::numeric_limits<double>::min()); is_singular() && moved < reach;
         h *= 2) {
        const double t = std::min(run_.t + h, run_.settings.stop);
        add_scaled(run_.y, h, arrival_rate_.data());
        run_.t = t;
        moved += h;
        disturb();
    }
    if (moved == 0) return;
    boundary_.measure();
    for (int j = 0; j < run_.surface_count(); ++j) book_[j].value_before = boundary_.value(j);
}

// A flow such as -sqrt(x) comes to rest on its surface, and has no value a rounding error to either side of it.
void Sides::land_on(int surface) {
    const auto move = [&](int i, double to) {
        run_.y[i] = to;
        integrator_.touch();
        boundary_.invalidate();
        boundary_.measure();
    };
    // Moving one state alone can make a difference exactly zero.
    for (int i = 0; i < run_.model.states && boundary_.value(surface) != 0; ++i) {
        unit_[i] = 1;
        run_.equations->slopes(run_.here(), 0, unit_.data(), slopes_.data());
        unit_[i] = 0;
        const double before = run_.y[i];
        const double shift = -boundary_.value(surface) / slopes_[surface];
        if (!(std::abs(shift) < 100 * run_.settings.tolerance.at(before))) continue;
        move(i, before + shift);
        if (boundary_.value(surface) != 0) move(i, before);
    }
}

bool Sides::mark_closing_in() {
    auto& crossings = functions_.crossings();
    crossings.clear();
    if (!all_finite(integrator_.rate(), run_.model.size())) return false;
    boundary_.invalidate();
    boundary_.measure();
    for (const EventFunctions::Entry& entry : functions_.entries()) {
        const int j = entry.index;
        if (j >= run_.surface_count() || entry.side == 0) continue;
        const double approach = -entry.side * boundary_.rate(j);
        if (approach >= -boundary_.rate_band(j) &&
            std::abs(boundary_.value(j)) <= boundary_.band(j) + 1e3 * approach * run_.instant())
            crossings.push_back({j, -entry.side});
    }
    return !crossings.empty();
}

}  // namespace saltus::detail
