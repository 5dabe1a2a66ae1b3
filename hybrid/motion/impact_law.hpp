#pragma once

#include "hybrid/motion/active_set.hpp"
#include "hybrid/motion/surface_calculus.hpp"

namespace saltus::detail {

/// What a transition's reset R does to a body that is all but at rest on its guard g.
///
/// With n the gradient of the outward rate of g by the states that R writes, an approach at speed s is the state
/// y - s n / |n|², and its jump differs from that at y by s d, where d = (I - ∂R/∂y) n / |n|². So d is the direction
/// of the impulse, and n · d is 1 plus the coefficient of restitution.
class ImpactLaw {
public:
    ImpactLaw(Run& run, SurfaceCalculus& calculus);

    /// Writes d / (n · d) to the entries of `direction` that the reset writes, and returns n · d. Corners in the reset
    /// are taken on their frozen sides, or with `by_value` as an impact would find them.
    double jump_direction(const Hold& contact, Point at, double* direction, bool by_value = false);

    /// Whether the reset stops or reverses an approach, both a slow one and the present one, whose rate is given.
    bool is_impact(const Hold& contact, Point at, double outward_rate);

    /// The state after the reset. Valid until the next call.
    Point after(int transition, Point at);

    /// Takes what the reset writes to where endless repeats of it would. Returns a variable that this moved, or none.
    /// The run itself changes only if asked.
    int repeat_forever(int transition, bool changes_run);

private:
    double find_gradient(const Hold& contact, Point at);
    void differentiate_by_value(int transition, Point at, double squared_gradient);

    Run& run_;
    SurfaceCalculus& calculus_;
    Vector gradient_;  // zero but for the entries in use
    Vector unit_;
    Vector slopes_;  // of the written entries
    InitialValues probe_;
    InitialValues once_;
    InitialValues twice_;
    Vector direction_;
};

/// An impact returns at least the speed that it meets. This much less is put down to differences.
constexpr double least_impact_gain = 1 - 1e-6;

}  // namespace saltus::detail
