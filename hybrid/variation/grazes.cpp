#include "hybrid/variation/grazes.hpp"

namespace saltus::detail {

Grazes::Grazes(Run& run, const Instant& instant, Integrator& integrator, EventFunctions& functions, Tangents& tangents,
               Linearization& linearization, VariationalFlow& flow)
    : run_(run),
      instant_(instant),
      integrator_(integrator),
      functions_(functions),
      tangents_(tangents),
      linearization_(linearization),
      flow_(flow),
      equations_(run.free_equations()),
      first_{0, Vector(run.surfaces.size()), Vector(run.surfaces.size())},
      last_(first_),
      between_(first_),
      state_(run.y),
      rate_(run.y),
      spread_(2 * run.surfaces.size()),
      column_(tangents.width()) {}

void Grazes::look(Look& at, double t, const double* y, const double* rate) {
    const Point point{at.t = t, y, run_.held.data()};
    equations_.surfaces(point, at.values.data());
    equations_.slopes(point, 1, rate, at.rates.data());
}

void Grazes::begin_leg(const Vector& rate) {
    miss_ = {};
    look(last_, run_.t, run_.y.data(), rate.data());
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

// Between a fall and a rise, a convex value stays above the point where its two tangents meet.
void Grazes::end_leg(const Vector& rate) {
    // Of the fall. It leaves room for a value that is not quite convex.
    constexpr double margin = 0.25;
    std::swap(first_, last_);
    look(last_, run_.t, run_.y.data(), rate.data());
    for (const auto [j, side] : functions_.entries()) {
        if (j >= run_.surface_count()) continue;
        const double fall = -side * first_.rates[j];
        const double rise = side * last_.rates[j];
        if (!(fall > 0 && rise > 0) || !matters(j)) continue;
        const double meeting =
            (side * (first_.values[j] - last_.values[j]) + rise * (last_.t - first_.t)) / (fall + rise);
        if (side * first_.values[j] <= (1 + margin) * fall * meeting) find_miss(j, side);
    }
}

// The run's error is taken to be a few times the tolerance of one step.
double Grazes::depth_of_doubt(int surface, Point at) {
    constexpr double tolerances = 4;
    for (int i = 0; i < count(rate_); ++i) rate_[i] = tolerances * run_.settings.tolerance.at(at.y[i]);
    equations_.spread(at, {run_.instant(), rate_.data()}, spread_.data());
    return spread_[run_.surface_count() + surface];
}

// False position on the rate. It ends early once the value is far above what the rest of the bracket could take off.
void Grazes::find_miss(int surface, int side) {
    constexpr int most_iterations = 20;
    const Segment& path = integrator_.segment();
    std::array times{first_.t, last_.t};
    std::array rates{side * first_.rates[surface], side * last_.rates[surface]};
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        const double t = std::lerp(times[0], times[1], rates[0] / (rates[0] - rates[1]));
        path.state_at(path.theta_at(t), state_.data());
        path.rate_at(path.theta_at(t), rate_.data());
        look(between_, t, state_.data(), rate_.data());
        const double value = side * between_.values[surface];
        const double rate = side * between_.rates[surface];
        const int end = rate > 0 ? 1 : 0;
        if (value <= depth_of_doubt(surface, {t, state_.data(), run_.held.data()})) {
            if (t < run_.t && (miss_.surface == none || t < miss_.t)) miss_ = {surface, t};
            return;
        }
        if (!(value <= 2 * std::abs(rate * (t - times[1 - end])))) return;
        times[end] = t;
        rates[end] = rate;
    }
}

void Grazes::judge_miss() {
    const auto [surface, t] = std::exchange(miss_, {});
    const Segment& path = integrator_.segment();
    path.state_at(path.theta_at(t), state_.data());
    for (int k = 0; k < tangents_.size(); ++k) {
        flow_.read(k, t, column_.data());
        linearization_.move_to({t, state_.data(), run_.held.data()});
        linearization_.event_functions(column_.data(), /*are_solved=*/false, spread_.data());
        if (linearization_.is_moved(surface, spread_[surface], column_.data()))
            tangents_.lose(k, t, concat("the run grazes ", cite(run_.surfaces[surface])));
    }
    flow_.restart();
}

// At the rate u and slowed by a, it would turn round at the depth u² / 2 a.
bool Grazes::is_shallow(int surface) {
    if (!is_watching_ || !matters(surface) || last_.t <= first_.t) return false;
    const double rate = last_.rates[surface];
    const double slowing = sign_of(first_.rates[surface]) * (first_.rates[surface] - rate) / (last_.t - first_.t);
    return slowing > 0 && rate * first_.rates[surface] >= 0 &&
           rate * rate <= 2 * slowing * depth_of_doubt(surface, run_.here());
}

}  // namespace saltus::detail
