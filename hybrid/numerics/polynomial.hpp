#pragma once

#include <array>
#include <type_traits>

#include "hybrid/support/real.hpp"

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

/// Both at once, by the even and the odd powers apart, so that four chains of operations run side by side.
inline std::array<double, 2> value_and_slope(const double* c, int degree, double x) {
    const double square = x * x;
    int k = degree - degree % 2;
    double even = c[k];
    double odd = k < degree ? c[degree] : 0;
    double even_slope = 0;  // by the square, as is the next
    double odd_slope = 0;
    for (k -= 2; k >= 0; k -= 2) {
        even_slope = even_slope * square + even;
        odd_slope = odd_slope * square + odd;
        even = even * square + c[k];
        odd = odd * square + c[k + 1];
    }
    return {even + x * odd, odd + 2 * x * (even_slope + x * odd_slope)};
}

/// How far the polynomial rises from 0 to 1, and the most that it can stray from that chord.
template <class Real>
std::array<Real, 2> rise_and_bulge(const Real* c, int degree) {
    Real rise = number(c[0], 0);
    Real bulge = rise;
    for (int k = degree; k >= 2; --k) {
        rise = rise + c[k];
        bulge = bulge + (k == 2 ? 0.25 : (k <= 7 ? 0.625 : 1)) * magnitude(c[k]);  // above theta - theta^k
    }
    return {rise + c[1], bulge};
}

/// Substitutes centre + scale * x for x.
inline void shift_polynomial(double* c, int degree, double centre, double scale) {
    // Horner's triangle by diagonals, along which no operation waits for another.
    for (int low = degree - 1; low >= 0 && centre != 0; --low)
        for (int k = low; k < degree; ++k) c[k] += centre * c[k + 1];
    double power = 1;
    for (int k = 1; k <= degree; ++k) c[k] *= power *= scale;
}

/// Moves the highest coefficient so that the polynomial has this value at 1.
template <class Real>
void pin_end(Real* c, int degree, Real value) {
    Real rise = c[degree];
    for (int k = degree - 1; k >= 1; --k) rise = rise + c[k];
    c[degree] = c[degree] + ((value - c[0]) - rise);
}

}  // namespace saltus::detail
