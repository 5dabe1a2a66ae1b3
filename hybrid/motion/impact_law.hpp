#pragma once

#include "hybrid/motion/constraints.hpp"
#include "hybrid/motion/plain_flow.hpp"

namespace saltus::detail {

/// How a surface's rate and its second derivative respond to a change of state.
class SurfaceCalculus {
public:
    SurfaceCalculus(Run& run, PlainFlow& flow);

    /// The derivative of the surface (degree 1) or of its rate (degree 2) in the direction (dt, dy).
    double slope(int surface, int degree, Point at, double dt, const double* dy);

    /// The surface's rate along the plain flow.
    double rate(int surface, Point at);

private:
    Run& run_;
    PlainFlow& flow_;
    Vector values_;
    Vector probe_;
    Vector rate_;
};

/// What a transition's reset does to a body that is all but at rest on its guard.
class ImpactLaw {
public:
    ImpactLaw(Run& run, SurfaceCalculus& calculus);

    /// The direction of the jump as the impact's speed goes to zero, scaled to raise the outward rate by 1.
    /// Returns false unless the reset stops or reverses the approach.
    bool jump_direction(const Constraint& contact, Point at, double* direction);

    /// The state that the last jump_direction tried the reset on: `at`, but approaching slowly.
    const Vector& approaching() const { return probe_; }

    /// Moves y to where endless repeats of the reset would take it. Returns a state that this moved, or none.
    int repeat_forever(const Constraint& contact, double t, Vector& y);

private:
    void apply(int transition, double t, const double* y, const double* held, Vector& result);

    Run& run_;
    SurfaceCalculus& calculus_;
    Vector gradient_;
    Vector probe_;
    Vector once_;
    Vector again_;
    Vector held_;
};

}  // namespace saltus::detail
