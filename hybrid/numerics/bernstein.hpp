#pragma once

// A polynomial on [0, 1] lies within the range of its Bernstein coefficients, its *controls*, and changes sign no more
// often than they do (Farin, Curves and Surfaces for CAGD, chapter 5).

#include "hybrid/numerics/segment.hpp"

namespace saltus::detail {

inline constexpr auto reciprocal_binomials = [] {
    constexpr int size = Segment::max_series_degree + 1;
    std::array<std::array<double, size>, size> table{};
    for (int n = 0; n < size; ++n) {
        double binomial = 1;
        for (int k = 1; k <= n; ++k) table[n][k] = 1 / (binomial = binomial * (n - k + 1) / k);
    }
    return table;
}();

/// Turns the coefficients of the powers into the controls: b_j = sum_k C(j, k) c_k / C(degree, k).
template <class Real, class Degree>
void to_bernstein(Real* c, Degree degree) {
    for_powers<Degree>(1, degree - 1, [&](int k) { c[k] = reciprocal_binomials[degree][k] * c[k]; });
    for_powers<Degree>(1, degree, [&](int low) {
        for_powers<Degree>(0, degree - low,
                           [&](int down) { c[degree - down] = c[degree - down] + c[degree - down - 1]; });
    });
}

/// A polynomial on [0, 1] in both forms.
struct Polygon {
    const double* powers = nullptr;
    const double* controls = nullptr;
    int degree = 0;
    double noise = 0;  ///< The rounding error of any of its values or controls.
};

}  // namespace saltus::detail
