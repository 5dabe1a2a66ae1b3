#pragma once

// A step of a Taylor method. With y(t + s u) = sum c_k s^k in a unit of time u, the step is as long as keeps both of
// the last two terms small (Jorba and Zou, Experimental Mathematics 14, 2005):
//
//   h = u min_{k = p - 1, p} (share * tolerance / |c_k|)^(1/k).
//
// Those terms can be zero by chance, or blind to what lies ahead. So the flow at the step's end must also agree with
// the polynomial's slope there. If the defect grows as s^p, it adds up to an error of h |defect| / (p + 1).

#include <array>
#include <functional>

#include "hybrid/support/basics.hpp"
#include "hybrid/support/real.hpp"

namespace saltus::detail {

/// The step in units, from the largest sizes of the last two coefficients, in tolerances.
template <class Real>
Real reach_of_series(Real last_but_one, Real last, int order) {
    // As a binary logarithm. The error is then about as far under the tolerance as that of dop853.
    constexpr double share = -4;
    // As a binary logarithm. It is far beyond any step's growth, and keeps the result finite.
    constexpr double most = 40;
    const Real one = (1.0 / (order - 1)) * (share - rough_log2(last_but_one));
    const Real other = (1.0 / order) * (share - rough_log2(last));
    return rough_exp2(smaller(smaller(one, other), most));
}

/// Takes one more state's series into those largest sizes.
inline void widen_tail(std::array<double, 2>& tail, const double* series, int order, const Tolerance& tolerance) {
    const double weight = 1 / tolerance.at(series[0]);
    for (int k = 0; k < 2; ++k) tail[k] = worse(tail[k], weight * std::abs(series[order - 1 + k]));
}

/// The error of a step with the coefficients `c` in theta, whose flow at the end, times h, is `slope`.
template <class Real>
Real defect_of_series(const Real* c, int order, Real slope) {
    Real own = number(slope, 0);
    for (int k = order; k >= 1; --k) own = own + (1.0 * k) * c[k];
    return (1.0 / (order + 1)) * magnitude(slope - own);
}

/// Where one step keeps its inputs and results, in one array of doubles.
struct SeriesLayout {
    static constexpr int t = 0;
    static constexpr int unit = 1;
    static constexpr int atol = 2;
    static constexpr int rtol = 3;
    static constexpr int reach = 4;  ///< The longest step. NaN if the series has no value.
    static constexpr int h = 5;
    static constexpr int t_end = 6;
    static constexpr int error = 7;

    int order;
    int size;
    int surfaces;
    int refined;  ///< All the surfaces, unless they are so many that searching the few near ones costs less.

    SeriesLayout(int degree, int states, int surface_count)
        : order(degree), size(states), surfaces(surface_count), refined(surface_count <= 32 ? surface_count : 0) {}

    /// The coefficients of a state in the unit of time.
    int series(int state) const { return error + 1 + state * (order + 1); }

    // The rest is for a given h.

    /// The same in theta.
    int curve(int state) const { return series(size + state); }
    int end_state() const { return curve(size); }
    int end_rate() const { return end_state() + size; }
    /// What Equations::bound gives for the whole step.
    int bounds() const { return end_rate() + size; }
    /// The Polygon of a surface. It is NaN unless that is affine in y and t.
    int powers(int surface) const { return bounds() + 2 * surfaces + surface * (2 * order + 3); }
    int controls(int surface) const { return powers(surface) + order + 1; }
    int noise(int surface) const { return controls(surface) + order + 1; }
    int end() const { return powers(refined); }
};

/// A model's series, compiled whole.
struct SeriesKernel {
    using Function = std::function<void(const double* y, const double* held, double* step)>;

    Function expand;  ///< Gives the series and its reach. It is empty if there is no kernel.
    Function finish;  ///< Gives the step of length h, as far as its bounds.
    Function refine;  ///< Gives the polygons.
    int surfaces = 0;
};

}  // namespace saltus::detail
