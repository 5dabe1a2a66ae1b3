#pragma once

// A polynomial on [0, 1] lies within the range of its Bernstein coefficients, its *controls*, and changes sign no more
// often than they do (Farin, Curves and Surfaces for CAGD, chapter 5).

#include "hybrid/numerics/segment.hpp"

namespace saltus::detail {

/// Turns the coefficients of the powers into the controls: b_j = sum_k C(j, k) c_k / C(degree, k).
template <class Real>
void to_bernstein(Real* c, int degree) {
    static constexpr auto reciprocals = [] {
        constexpr int size = Segment::max_series_degree + 1;
        std::array<std::array<double, size>, size> table{};
        for (int n = 0; n < size; ++n) {
            double binomial = 1;
            for (int k = 1; k <= n; ++k) table[n][k] = 1 / (binomial = binomial * (n - k + 1) / k);
        }
        return table;
    }();
    for (int k = 1; k < degree; ++k) c[k] = reciprocals[degree][k] * c[k];
    for (int low = 1; low <= degree; ++low)
        for (int k = degree; k >= low; --k) c[k] = c[k] + c[k - 1];
}

/// A polynomial on [0, 1] in both forms.
struct Polygon {
    const double* powers = nullptr;
    const double* controls = nullptr;
    int degree = 0;
    double noise = 0;  ///< The rounding error of any of its values or controls.
};

}  // namespace saltus::detail
