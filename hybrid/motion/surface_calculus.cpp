#include "hybrid/motion/surface_calculus.hpp"

#include "hybrid/automaton/local_equations.hpp"
#include "hybrid/numerics/differences.hpp"

namespace saltus::detail {

SurfaceCalculus::SurfaceCalculus(Run& run, PlainFlow& flow)
    : run_(run), flow_(flow), values_(run.surface_count()), probes_{run.y, run.y}, rates_(probes_) {}

double SurfaceCalculus::derivative(int surface, int order, Point at) {
    if (order == 0) {
        run_.equations->surfaces(at, values_.data());
        return values_[surface];
    }
    Vector& rate = rates_[order - 1];
    flow_.rates(at, rate.data());
    return slope(surface, order - 1, at, 1, rate.data());
}

double SurfaceCalculus::slope(int surface, int order, Point at, double dt, const double* dy) {
    // An exact slope is NaN if any part of it is infinite, even one that the direction does not move.
    const bool is_local = order == 1 && run_.local != nullptr;
    if (is_local) values_[surface] = run_.local->rate_slope(surface, at, dt, dy);
    if ((is_local || slopes(order, at, dt, dy, values_.data())) && (order == 0 || std::isfinite(values_[surface])))
        return values_[surface];
    Vector& probe = probes_[order - 1];
    const auto along = [&](double distance) {
        std::copy_n(at.y, probe.size(), probe.begin());
        add_scaled(probe, distance, dy);
        return derivative(surface, order, {at.t + distance * dt, probe.data(), at.held});
    };
    return derivative_at_zero(along, difference_reach(dt, at.y, dy, count(probe), run_.workplace.time_scale));
}

}  // namespace saltus::detail
