#include "hybrid/motion/impact_law.hpp"

#include "hybrid/numerics/differences.hpp"

namespace saltus::detail {

SurfaceCalculus::SurfaceCalculus(Run& run, PlainFlow& flow)
    : run_(run), flow_(flow), values_(run.surface_count()), probe_(run.y), rate_(run.y) {}

double SurfaceCalculus::rate(int surface, Point at) {
    flow_.rates(at, rate_.data());
    run_.equations->slopes(at, 1, rate_.data(), values_.data());
    return values_[surface];
}

double SurfaceCalculus::slope(int surface, int degree, Point at, double dt, const double* dy) {
    if (degree == 1) {
        run_.equations->slopes(at, dt, dy, values_.data());
        return values_[surface];
    }
    if (run_.equations->rate_slopes(at, dt, dy, values_.data())) return values_[surface];
    const auto rate_along = [&](double distance) {
        std::copy_n(at.y, probe_.size(), probe_.begin());
        add_scaled(probe_, distance, dy);
        return rate(surface, {at.t + distance * dt, probe_.data(), at.held});
    };
    return derivative_at_zero(rate_along, difference_reach(dt, at.y, dy, count(probe_), run_.workplace.time_scale));
}

ImpactLaw::ImpactLaw(Run& run, SurfaceCalculus& calculus)
    : run_(run), calculus_(calculus), gradient_(run.y), probe_(run.y), once_(run.y), again_(run.y), held_(run.held) {}

void ImpactLaw::apply(int transition, double t, const double* y, const double* held, Vector& result) {
    std::copy_n(y, result.size(), result.begin());
    std::copy_n(held, held_.size(), held_.begin());
    run_.equations->reset(transition, {t, y, held}, result.data(), held_.data());
}

bool ImpactLaw::jump_direction(const Constraint& contact, Point at, double* direction) {
    const std::vector<int>& written = run_.transitions[contact.impact].written;
    const int size = run_.model.size();
    std::fill_n(direction, size, 0);
    double squared_gradient = 0;
    double scale = 0;
    for (const int i : written) {
        direction[i] = 1;
        gradient_[i] = contact.outward * calculus_.slope(contact.surface, 2, at, 0, direction);
        direction[i] = 0;
        squared_gradient += gradient_[i] * gradient_[i];
        scale = std::max(scale, std::abs(at.y[i]) * (gradient_[i] != 0 ? 1 : 1e-5));
    }
    // Slow enough to be the limit, and fast enough to stand well clear of rounding error and of the tolerance.
    const double nudge = 1e-3 * scale + 1e3 * run_.settings.tolerance.at(scale);
    const double approach = nudge * std::sqrt(squared_gradient);
    std::copy_n(at.y, size, probe_.begin());
    if (!(approach > 0)) return false;
    for (const int i : written) probe_[i] -= approach * gradient_[i] / squared_gradient;
    apply(contact.impact, at.t, at.y, at.held, once_);
    apply(contact.impact, at.t, probe_.data(), at.held, again_);
    double gain = 0;
    for (const int i : written) {
        direction[i] = (again_[i] - probe_[i]) - (once_[i] - at.y[i]);
        gain += gradient_[i] * direction[i];
    }
    for (const int i : written) direction[i] /= gain;
    return gain >= (1 - 1e-6) * approach;
}

int ImpactLaw::repeat_forever(const Constraint& contact, double t, Vector& y) {
    apply(contact.impact, t, y.data(), run_.held.data(), once_);
    apply(contact.impact, t, once_.data(), run_.held.data(), again_);
    int moved = none;
    for (const int i : run_.transitions[contact.impact].written) {
        const double first = once_[i] - y[i];
        const double ratio = (again_[i] - once_[i]) / first;
        // A state that does not settle, such as a count of the impacts, has no limit to go to.
        if (std::abs(first) <= 100 * run_.settings.tolerance.at(y[i]) || !(std::abs(ratio) < 1 - 1e-9)) continue;
        y[i] += first / (1 - ratio);
        moved = i;
    }
    return moved;
}

}  // namespace saltus::detail
