#include "hybrid/variation/grazes.hpp"

namespace saltus::detail {

Grazes::Grazes(Run& run, const Instant& instant, Integrator& integrator, EventFunctions& functions, Tangents& tangents,
               Linearization& linearization)
    : run_(run),
      instant_(instant),
      integrator_(integrator),
      functions_(functions),
      tangents_(tangents),
      linearization_(linearization),
      equations_(run.free_equations()),
      first_{0, Vector(2 * run.surfaces.size() + run.y.size())},
      last_(first_),
      between_(first_),
      misses_(run.surface_count()),
      state_(run.y),
      rate_(run.y),
      spread_(2 * run.surfaces.size()),
      radii_(run.y.size()) {}

void Grazes::look(Look& at, double t, const double* y, const double* rate) {
    const Point point{at.t = t, y, run_.held.data()};
    equations_.surfaces(point, at.seen.data());
    equations_.slopes(point, 1, rate, at.seen.data() + run_.surface_count());
}

void Grazes::look(const Vector& rate) {
    std::swap(first_, last_);
    look(last_, run_.t, run_.y.data(), rate.data());
}

void Grazes::look_with_flow(Vector& rate) {
    std::swap(first_, last_);
    linearization_.equations().look({last_.t = run_.t, run_.y.data(), run_.held.data()}, last_.seen.data());
    const double* flow = last_.seen.data() + 2 * run_.surfaces.size();
    for (double& entry : rate) entry = *flow++;
}

// It leaves the states that the surface reads in `state_`.
Grazes::Reading Grazes::read(int surface, double t) {
    if (path_ == nullptr) {
        const Segment& path = integrator_.segment();
        path.state_at(path.theta_at(t), state_.data());
        path.rate_at(path.theta_at(t), rate_.data());
        look(between_, t, state_.data(), rate_.data());
        return reading_of(between_, surface);
    }
    run_.model.dependencies.surfaces.for_states(surface, [&](int i) {
        const auto [value, rate] = path_->at(i, t);
        state_[i] = value;
        rate_[i] = rate;
    });
    const Point at{t, state_.data(), run_.held.data()};
    return {t, run_.local->spread(surface, at, {0, radii_.data()})[0], run_.local->slope(surface, at, 1, rate_.data())};
}

void Grazes::begin_leg() {
    path_ = nullptr;
    while (next_miss() < infinity) pass_miss();
}

// Nothing jumps at a kink, so it is all one whether that is crossed. A root slows every approach to its corner.
bool Grazes::matters(int surface) const {
    if (surface >= run_.surface_count()) return false;
    const Surface& info = run_.surfaces[surface];
    if (info.is_solved || info.kind == Surface::Kind::stair || info.kind == Surface::Kind::margin ||
        !info.root_laws.empty())
        return false;
    return info.kind == Surface::Kind::gap || info.jumps != 0 || (instant_.role(surface) & Role::guards) != 0;
}

void Grazes::end_leg() {
    for (const auto [j, side] : functions_.entries()) {
        if (j >= run_.surface_count()) continue;
        const Reading first = reading_of(first_, j);
        const Reading last = reading_of(last_, j);
        if (!(side * first.rate < 0 && side * last.rate > 0) || !matters(j)) continue;
        if (const double t = find_miss(j, side, first, last); t < run_.t) misses_.set(j, t);
    }
}

void Grazes::begin_path(const LocalPath& path, double t) {
    path_ = &path;
    for (int j = 0; j < run_.surface_count(); ++j) look_ahead(j, t);
}

// The polynomials go on past a crossing. What they show there is forgotten at its instant.
void Grazes::look_ahead(int surface, double t) {
    const EventFunctions::Entry* entry = functions_.find(surface);
    double miss = infinity;
    if (is_watching_ && entry != nullptr && matters(surface))
        if (const Reading first = read(surface, t); entry->side * first.rate < 0)
            if (const Reading last = read(surface, path_->end()); entry->side * last.rate > 0)
                miss = find_miss(surface, entry->side, first, last);
    misses_.set(surface, miss);
}

bool Grazes::may_rest() const {
    return std::ranges::any_of(functions_.entries(), [this](const EventFunctions::Entry& entry) {
        const int j = entry.index;
        return j < run_.surface_count() &&
               (entry.side == 0 || (is_watching_ && last_.seen[j] == 0 && reading_of(last_, j).rate == 0));
    });
}

// The run's error is taken to be a few times the tolerance of one step.
double Grazes::depth_of_doubt(int surface, Point at) {
    constexpr double tolerances = 4;
    run_.model.dependencies.surfaces.for_states(
        surface, [&](int i) { radii_[i] = tolerances * run_.settings.tolerance.at(at.y[i]); });
    const Radii box{run_.instant(), radii_.data()};
    if (path_ != nullptr) return run_.local->spread(surface, at, box)[1];
    equations_.spread(at, box, spread_.data());
    return spread_[run_.surface_count() + surface];
}

// Between a fall and a rise, a convex value stays above the point where its two tangents meet. If that is not enough,
// false position on the rate, which ends once the value is far above what the rest of the bracket could take off.
double Grazes::find_miss(int surface, int side, const Reading& first, const Reading& last) {
    // Of the fall. It leaves room for a value that is not quite convex.
    constexpr double margin = 0.25;
    constexpr int most_iterations = 20;
    std::array times{first.t, last.t};
    std::array rates{side * first.rate, side * last.rate};
    const double meeting = (side * (first.value - last.value) + rates[1] * (last.t - first.t)) / (rates[1] - rates[0]);
    if (!(side * first.value <= (1 + margin) * -rates[0] * meeting)) return infinity;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        const double t = std::lerp(times[0], times[1], rates[0] / (rates[0] - rates[1]));
        const Reading between = read(surface, t);
        const double value = side * between.value;
        const double rate = side * between.rate;
        const int end = rate > 0 ? 1 : 0;
        if (value <= depth_of_doubt(surface, {t, state_.data(), run_.held.data()})) return t;
        if (!(value <= 2 * std::abs(rate * (t - times[1 - end])))) break;
        times[end] = t;
        rates[end] = rate;
    }
    return infinity;
}

void Grazes::judge_miss(int k, Point at, double* column) {
    const int surface = misses_.winner();
    linearization_.move_to(at);
    linearization_.event_functions(column, /*are_solved=*/false, spread_.data());
    if (linearization_.is_moved(surface, spread_[surface], column))
        tangents_.lose(k, at.t, concat("the run grazes ", cite(run_.surfaces[surface])));
}

// At the rate u and slowed by a, it would turn round at the depth u² / 2 a.
bool Grazes::is_shallow(int surface) {
    // Of the step. A path has no one leg to look back on.
    constexpr double look_back = 1e-3;
    if (!is_watching_ || !matters(surface)) return false;
    const bool is_local = path_ != nullptr;
    const Reading first =
        is_local ? read(surface, run_.t - look_back * run_.workplace.time_scale) : reading_of(first_, surface);
    const Reading last = is_local ? read(surface, run_.t) : reading_of(last_, surface);
    if (last.t <= first.t) return false;
    const double slowing = sign_of(first.rate) * (first.rate - last.rate) / (last.t - first.t);
    const Point at{run_.t, is_local ? state_.data() : run_.y.data(), run_.held.data()};
    return slowing > 0 && last.rate * first.rate >= 0 &&
           last.rate * last.rate <= 2 * slowing * depth_of_doubt(surface, at);
}

}  // namespace saltus::detail
