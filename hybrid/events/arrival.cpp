#include "hybrid/events/arrival.hpp"

namespace saltus::detail {

Arrival::Arrival(Run& run, Field& field, ActiveSet& active, Integrator& integrator, EventFunctions& functions,
                 Boundary& boundary, Scope& scope, Sides& sides)
    : run_(run),
      field_(field),
      active_(active),
      integrator_(integrator),
      functions_(functions),
      boundary_(boundary),
      writer_(boundary.writer()),
      scope_(scope),
      sides_(sides),
      rate_(run.y.size()),
      before_step_off_(rate_),
      slopes_(run.surface_count()) {}

const Vector& Arrival::measure_rate() {
    if (run_.t > run_.settings.start && !run_.surfaces.empty()) integrator_.arrival_rate(rate_);
    else std::ranges::fill(rate_, 0);
    return rate_;
}

void Arrival::measure() {
    if (run_.focus == nullptr) measure_rate();
    boundary_.arrive(rate_);
    has_slopes_ = false;
}

void Arrival::complete(const Focus& focus) {
    rate_ = focus.arrival_rate();
    boundary_.complete(focus);
}

double Arrival::slope_in_focus(int surface) {
    Focus& focus = *run_.focus;
    focus.bring_surface(surface);
    return focus.equations.slope(surface, focus.here(), 1, focus.arrival_rate().data());
}

// In a focus, only the flows that read the new sides can have lost their values.
bool Arrival::has_finite_flow() {
    if (run_.focus == nullptr) return boundary_.has_finite_flow();
    bool is_finite = true;
    for (const int input : run_.focus->inputs)
        run_.model.dependencies.flows.for_readers(input,
                                                  [&](int i) { is_finite &= std::isfinite(run_.focus->flow(i)); });
    return is_finite;
}

inline double Arrival::slope(int surface) {
    if (run_.focus != nullptr) return slope_in_focus(surface);
    if (!std::exchange(has_slopes_, true)) run_.equations->slopes(run_.here(), 1, rate_.data(), slopes_.data());
    return slopes_[surface];
}

inline Reading Arrival::read_slope(int surface) {
    return writer_.read({.kind = Probe::Kind::arrival_rate, .index = surface}, [&] { return slope(surface); });
}

void Arrival::take_as_arrival() {
    boundary_.flow_changed();
    boundary_.take_values_as_arrival();
    for (const int j : scope_.surfaces()) scope_[j].anchor = boundary_.arrival_value(j);
}

// Surfaces that reach zero together do so only to rounding error. They belong to one instant all the same. This is
// the last look of the leg at what it watched, and costs less than its test of one step.
inline void Arrival::add_near_surfaces() {
    const auto add_if_near = [this](const EventFunctions::Entry& entry) {
        const auto [j, side] = entry;
        if (j >= run_.surface_count() || side == 0 || !(side * boundary_.value(j) <= boundary_.doubt(j)) ||
            scope_.surfaces().has(j) || functions_.threshold(j).slack > 0)
            return;
        scope_.include(j).is_near = true;
        if (-side * slope(j) > boundary_.rate_doubt(j, Precision::instant)) {
            scope_[j].arrival_rate = read_slope(j);
            functions_.crossings().push_back({j, -side});
        }
    };
    if (run_.focus == nullptr) {
        for (const EventFunctions::Entry& entry : functions_.entries()) add_if_near(entry);
    } else {
        for (const int j : run_.focus->near)
            if (const EventFunctions::Entry* entry = functions_.find(j)) add_if_near(*entry);
    }
}

// Solving for the unknowns, or projecting, can put a value back short of its zero. The next step starts so near that
// it finds the crossing far more exactly. That is not tried twice at one time.
void Arrival::drop_early_crossings() {
    if (run_.settings.reached(run_.t, dropped_at_)) return;
    const auto is_early = [this](const Crossing& crossing) {
        const int j = crossing.entry;
        return j < run_.surface_count() && crossing.kind == Finding::Kind::crossing && run_.side(j) == -crossing.side &&
               run_.surfaces[j].kind != Surface::Kind::stair && run_.surfaces[j].kind != Surface::Kind::margin &&
               run_.side(j) * boundary_.value(j) > boundary_.doubt(j) && functions_.threshold(j).slack == 0 &&
               boundary_.is_adjusted(j);
    };
    if (std::erase_if(functions_.crossings(), is_early) == 0) return;
    dropped_at_ = run_.t;
    integrator_.restart(/*keep_rate=*/true);
}

bool Arrival::take_crossings() {
    if (run_.model.unknowns > 0 || !active_.empty() || run_.is_constrained()) drop_early_crossings();
    for (const Crossing& crossing : functions_.crossings()) {
        const int j = crossing.entry < run_.surface_count() ? crossing.entry : crossing.entry - run_.surface_count();
        // Its record need not know how near it is, since the locator says so.
        writer_.unwatched([&] { return &scope_.include(j); })->arrival_rate = read_slope(j);
        if (integrator_.is_implicit()) scope_[j].arrival_blur = boundary_.rate_doubt(j, Precision::instant);
    }
    add_near_surfaces();
    // This comes before any side changes, since the values after a landing count as those of the arrival.
    for (const Crossing& crossing : functions_.crossings()) {
        const int j = crossing.entry;
        if (j < run_.surface_count() && (scope_[j].role & Role::steers) != 0 &&
            run_.surfaces[j].kind != Surface::Kind::stair && !active_.is_held(j) && is_slow(j) &&
            (run_.surfaces[j].root_laws.empty() || functions_.threshold(j).slack == 0))
            land_on(j);
    }
    bool steers = false;
    for (const Crossing& crossing : functions_.crossings()) {
        cross(crossing);
        steers |= crossing.entry < run_.surface_count() && (scope_[crossing.entry].role & Role::steers) != 0;
    }
    if (!steers) return !functions_.crossings().empty();
    scope_.disturb();
    if (run_.model.unknowns == 0) step_off([this] { return !has_finite_flow(); });
    return true;
}

inline void Arrival::cross(const Crossing& crossing) {
    if (crossing.entry >= run_.surface_count()) {
        if (crossing.kind == Finding::Kind::undefined) field_.fail_to_hold();
        scope_[crossing.entry - run_.surface_count()].is_margin_located = true;
        return;
    }
    const int j = crossing.entry;
    const Surface& surface = run_.surfaces[j];
    SurfaceRecord& record = scope_[j];
    if (surface.kind == Surface::Kind::stair) return scope_.include_value(j);
    if (surface.kind == Surface::Kind::margin) return void(record.is_located = true);
    if (crossing.kind == Finding::Kind::undefined && std::abs(boundary_.value(j)) > boundary_.doubt(j, Precision::run))
        throw RunFailure(concat("the guard or switch ", cite(surface), " has no value past this point"));
    record.is_located = true;
    if (active_.is_held(j) || surface.kind == Surface::Kind::gap) return;
    record.is_near = crossing.kind != Finding::Kind::leap;
    if (!record.is_near) scope_.stale_values.add(j);
    if (record.is_near && record.side_before != 0) record.crossed_to = crossing.side;
    const bool steers = (record.role & Role::steers) != 0;
    record.has_crossed_cleanly = record.crossed_to != 0 && functions_.threshold(j).slack == 0 &&
                                 !integrator_.is_implicit() && is_fast(j, Precision::instant);
    // The locator's word stands for a guard that came from a clear side. For the others, direction decides.
    const Threshold threshold = functions_.threshold(j);
    record.has_left_slack = threshold.slack > 0;
    if (threshold.slack == 0 && !steers) return void(sides_.set(j, {crossing.side, crossing.side != 0 ? 1 : 0}));
    record.decided_in = 0;
    if (run_.held[surface.slot] != crossing.side) sides_.assign(j, crossing.side);
}

// At a million times its doubt in a step, a surface's speed is certain.
inline bool Arrival::is_fast(int surface, Precision precision) {
    constexpr double certain = 1e6;
    const auto is_certain = [this](double rate, double doubt) {
        return !(std::abs(rate) * run_.workplace.time_scale <= certain * doubt);
    };
    return writer_.decide(is_certain, scope_[surface].arrival_rate, boundary_.read_doubt(surface, precision));
}

bool Arrival::is_slow(int surface) {
    if (is_fast(surface, Precision::run)) return false;
    return writer_.decide([](double rate, double doubt) { return !(std::abs(rate) > doubt && doubt > 0); },
                          scope_[surface].arrival_rate, boundary_.read_rate_doubt(surface, Precision::run));
}

// A flow such as -sqrt(x) comes to rest on its surface, and has no value a rounding error to either side of it.
void Arrival::land_on(int surface) {
    const int moved = boundary_.land_on(surface);
    if (moved == none) return;
    scope_.touch(moved);
    take_as_arrival();
}

bool Arrival::find_closing_in() {
    // Steps give up at a few instants, having halved their way down from about this many.
    constexpr double instants = 1e3;
    auto& crossings = functions_.crossings();
    crossings.clear();
    dropped_at_ = run_.t;
    if (!boundary_.has_finite_flow()) return false;
    boundary_.invalidate();
    for (const auto [j, side] : functions_.entries()) {
        if (j >= run_.surface_count() || side == 0) continue;
        const double approach = -side * boundary_.rate(j);
        if (approach >= -boundary_.rate_doubt(j, Precision::run) &&
            std::abs(boundary_.value(j)) <= boundary_.doubt(j, Precision::run) + instants * approach * run_.instant())
            crossings.push_back({j, -side});
    }
    return !crossings.empty();
}

}  // namespace saltus::detail
