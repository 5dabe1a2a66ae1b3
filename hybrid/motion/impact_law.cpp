#include "hybrid/motion/impact_law.hpp"

namespace saltus::detail {

ImpactLaw::ImpactLaw(Run& run, SurfaceCalculus& calculus)
    : run_(run),
      calculus_(calculus),
      gradient_(run.y.size()),
      unit_(gradient_),
      slopes_(gradient_),
      probe_(run.model.initial),
      once_(probe_),
      twice_(probe_),
      direction_(gradient_) {}

Point ImpactLaw::after(int transition, Point at) {
    run_.view->copy_y(at.y, once_.y);
    run_.view->copy_held(at.held, once_.held);
    run_.equations->reset(transition, at, once_.y.data(), once_.held.data());
    return {at.t, once_.y.data(), once_.held.data()};
}

double ImpactLaw::find_gradient(const Hold& contact, Point at) {
    double squared = 0;
    for (const int i : run_.transitions[contact.impact].written) {
        unit_[i] = 1;
        gradient_[i] = contact.outward * calculus_.slope(contact.surface, 1, at, 0, unit_.data());
        unit_[i] = 0;
        squared += gradient_[i] * gradient_[i];
    }
    return squared;
}

void ImpactLaw::differentiate_by_value(int transition, Point at, double squared_gradient) {
    // Slow enough to be the limit, and fast enough to stand well clear of rounding error and of the tolerance.
    constexpr double share_of_speed = 1e-3;
    constexpr double share_of_other_states = 1e-8;
    constexpr double tolerances = 1e3;
    const std::vector<int>& written = run_.transitions[transition].written;
    double speed = 0;
    double nudge = 0;
    for (const int i : written) {
        if (gradient_[i] != 0) speed = std::max(speed, std::abs(at.y[i]));
        nudge = std::max(nudge, std::abs(at.y[i]) * (gradient_[i] != 0 ? share_of_speed : share_of_other_states));
    }
    const double distance = (nudge + tolerances * run_.settings.tolerance.at(speed)) / std::sqrt(squared_gradient);
    run_.view->copy_y(at.y, probe_.y);
    for (const int i : written) probe_.y[i] -= distance * gradient_[i];
    const double* at_rest = after(transition, at).y;
    for (int k = 0; k < count(written); ++k) slopes_[k] = at_rest[written[k]] - at.y[written[k]];
    const double* approaching = after(transition, {at.t, probe_.y.data(), at.held}).y;
    for (int k = 0; k < count(written); ++k) {
        const int i = written[k];
        slopes_[k] = gradient_[i] - ((approaching[i] - probe_.y[i]) - slopes_[k]) / distance;
    }
}

double ImpactLaw::jump_direction(const Hold& contact, Point at, double* direction, bool by_value) {
    const std::vector<int>& written = run_.transitions[contact.impact].written;
    const double squared_gradient = find_gradient(contact, at);
    if (by_value || !run_.equations->reset_slopes(contact.impact, at, gradient_.data(), slopes_.data()) ||
        !all_finite(slopes_.data(), count(written)))
        differentiate_by_value(contact.impact, at, squared_gradient);
    double gain = 0;
    for (int k = 0; k < count(written); ++k) {
        const int i = written[k];
        direction[i] = gradient_[i] - slopes_[k];
        gain += std::exchange(gradient_[i], 0) * direction[i];
    }
    for (const int i : written) direction[i] /= gain;
    return gain / squared_gradient;
}

bool ImpactLaw::is_impact(const Hold& contact, Point at, double outward_rate) {
    const double rebound = contact.outward * calculus_.derivative(contact.surface, 1, after(contact.impact, at));
    const double still_inward = (1 - least_impact_gain) * std::abs(outward_rate);
    // A speed that has no flow is only ever set, so there is no slower approach to try.
    if (!run_.transitions[contact.impact].can_strike())
        return contact.outward * outward_rate < 0 && rebound >= -still_inward;
    return rebound >= -still_inward - run_.settings.tolerance.absolute &&
           jump_direction(contact, at, direction_.data(), /*by_value=*/true) >= least_impact_gain;
}

// Aitken's extrapolation: x, x + a, x + a + r a, ... tends to x + a / (1 - r).
int ImpactLaw::repeat_forever(int transition, bool changes_run) {
    // A smaller change may be the run's own error. A ratio nearer to 1 is that of a count, which has no limit.
    constexpr double tolerances = 100;
    constexpr double largest_ratio = 1 - 1e-9;
    // The limit is the same from any start, so it does no harm to take a small change there.
    const Tolerance tolerance = changes_run ? narrow_tolerance(run_.settings.tolerance) : run_.settings.tolerance;
    const Point first = after(transition, run_.seeing_transition(transition));
    run_.equations->reset(transition, first, twice_.y.data(), twice_.held.data());
    int moved = none;
    for (const int written : run_.transitions[transition].targets) {
        const bool is_y = written < run_.model.size();
        const int i = is_y ? written : written - run_.model.size();
        double& value = (is_y ? run_.y : run_.held)[i];
        const double next = (is_y ? once_.y : once_.held)[i];
        const double ratio = ((is_y ? twice_.y : twice_.held)[i] - next) / (next - value);
        if (std::abs(next - value) <= tolerances * tolerance.at(value) || !(std::abs(ratio) < largest_ratio)) continue;
        if (changes_run) {
            if (moved == none && run_.witness != nullptr) run_.witness->note_limit(transition);
            const double limit = value + (next - value) / (1 - ratio);
            const double rounding = 4 * epsilon * std::abs(value) / ((1 - ratio) * (1 - ratio));
            value = std::abs(limit) <= rounding ? 0 : limit;
        }
        if (moved == none || is_y) moved = written;
    }
    return moved;
}

}  // namespace saltus::detail
