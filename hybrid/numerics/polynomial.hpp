#pragma once

#include <type_traits>

namespace saltus::detail {

/// Calls `use(degree)`, with a constant for the degrees that the usual interpolants have. On a small system, a loop
/// that the compiler cannot unroll costs three times its arithmetic.
template <class Use>
decltype(auto) with_degree(int degree, Use use) {
    if (degree == 7) return use(std::integral_constant<int, 7>());
    if (degree == 4) return use(std::integral_constant<int, 4>());
    return use(degree);
}

double polynomial_value(const double* c, auto degree, double x) {
    double value = c[degree];
#pragma GCC unroll 7
    for (int k = degree - 1; k >= 0; --k) value = value * x + c[k];
    return value;
}

double polynomial_slope(const double* c, auto degree, double x) {
    double slope = degree * c[degree];
#pragma GCC unroll 7
    for (int k = degree - 1; k >= 1; --k) slope = slope * x + k * c[k];
    return slope;
}

/// Moves the highest coefficient so that the polynomial has this value at 1.
template <class Real>
void pin_end(Real* c, int degree, Real value) {
    Real rise = c[degree];
    for (int k = degree - 1; k >= 1; --k) rise = rise + c[k];
    c[degree] = c[degree] + ((value - c[0]) - rise);
}

}  // namespace saltus::detail
