#pragma once

#include "hybrid/motion/plain_flow.hpp"

namespace saltus::detail {

/// The derivatives of surfaces along the model's own flow, and how they respond to a change of state. They are exact
/// where the equations offer that, and come from differences elsewhere.
class SurfaceCalculus {
public:
    SurfaceCalculus(Run& run, PlainFlow& flow);

    /// A surface's value (order 0), its rate, or its second derivative.
    double derivative(int surface, int order, Point at);

    /// How that changes in the direction (dt, dy).
    double slope(int surface, int order, Point at, double dt, const double* dy);

    /// The same for all surfaces at once. False if it takes differences.
    bool slopes(int order, Point at, double dt, const double* dy, double* out) {
        if (order > 0) return run_.equations->rate_slopes(order, at, dt, dy, out);
        run_.equations->slopes(at, dt, dy, out);
        return true;
    }

private:
    Run& run_;
    PlainFlow& flow_;
    Vector values_;
    std::array<Vector, 2> probes_;  // by order, since differences nest
    std::array<Vector, 2> rates_;
};

}  // namespace saltus::detail
