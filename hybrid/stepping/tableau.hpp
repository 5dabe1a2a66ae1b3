#pragma once

#include <array>
#include <string_view>

#include "hybrid/support/basics.hpp"
#include "hybrid/support/real.hpp"
#include "saltus/options.hpp"

namespace saltus::detail {

/// An explicit Runge-Kutta method with its interpolant.
struct Tableau {
    static constexpr int max_stages = 12;

    std::vector<Vector> a;  ///< Row i has i entries. Rows past the step's stages serve the interpolant.
    Vector b;
    Vector c;
    int order = 0;

    Vector error;        ///< Weights of the embedded estimate, if any. They may include the flow at the step's end.
    Vector rough_error;  ///< A second estimate of lower order, which sharpens the first (dop853).
    int error_order = 0;

    std::vector<Vector> dense;  ///< dense[k][i] weighs stage i in the coefficient of theta^(k + 1).
    Vector bulge;               ///< The interpolant is within h * sum(bulge[i] * |k_i - k_0|) of its chord.

    int stages() const { return count(b); }
    int dense_stages() const { return count(dense.front()); }
    /// Two stages whose distance from the first shows how much a step bends. One alone can be close by chance.
    std::array<int, 2> bending_stages() const { return {stages() / 2, stages() - 1}; }
    bool needs_end_rate() const { return dense_stages() > stages(); }
};

/// From estimates of fifth and third order, one of eighth: fine² / sqrt(fine² + rough² / 100) (Hairer, Norsett and
/// Wanner, II.10). They take it on norms, where the rough estimate of a smooth state can hide a fast one's error by a
/// factor of hundreds. Here a state borrows from the roughest only up to a few times its own.
template <class Real>
Real extrapolated_error_squared(Real fine, Real own_rough, Real roughest) {
    constexpr double most_borrowed = 4;
    const Real rough = smaller(most_borrowed * own_rough, roughest);
    constexpr double never_zero = 1e-300;
    const Real squared = fine * fine;
    return squared * (squared / (squared + (0.01 * (rough * rough) + never_zero)));
}

/// The estimate of fifth order can pass through zero, and then its square passes a step that is far too long. The sizes
/// of a step's terms fall about geometrically, from its bending (h²) to the rough estimate (h⁴), so this stands in for
/// the term in h⁸. Its factor makes such flukes as rare as with dopri5, on random scalar equations.
template <class Real>
Real least_extrapolated_error(Real roughest, Real bending) {
    constexpr double factor = 0.4;
    constexpr double never_zero = 1e-300;
    const Real fall = smaller(roughest / (bending + never_zero), 1.0);
    return factor * (roughest * (fall * fall));
}

/// Checks a user's coefficients, and finds their order and interpolant.
Tableau make_tableau(const ButcherTableau& coefficients);

/// Adds the flow at the step's end as a stage.
void append_end_stage(Tableau& tableau);

/// Fills `bulge` from `dense`.
void measure_bulge(Tableau& tableau);

const Tableau& euler_tableau();
const Tableau& midpoint_tableau();
const Tableau& heun_tableau();
const Tableau& two_thirds_tableau();
const Tableau& three_quarters_tableau();
const Tableau& rk4_tableau();
const Tableau& rk38_tableau();
const Tableau& gill_tableau();
const Tableau& ralston4_tableau();
const Tableau& rkf45_tableau();
const Tableau& dopri5_tableau();
const Tableau& dop853_tableau();

}  // namespace saltus::detail
