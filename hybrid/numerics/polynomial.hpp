#pragma once

#include <array>
#include <type_traits>
#include <utility>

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

constexpr int highest_degree = 24;

template <int degree, class Use>
[[gnu::flatten]] decltype(auto) call_with_degree(Use& use) {
    return use(std::integral_constant<int, degree>());
}

/// As with_degree, with a constant for every degree from 1, at the price of a copy of the code for each. It is for the
/// few routines that a large system spends its time in.
template <class Use>
decltype(auto) with_each_degree(int degree, Use use) {
    static constexpr auto copies = []<int... n>(std::integer_sequence<int, n...>) {
        return std::array{&call_with_degree<n + 1, Use>...};
    }
    (std::make_integer_sequence<int, highest_degree>());
    return copies[degree - 1](use);
}

/// Visits first to last. The loop is unrolled if `Degree` is a constant that fixes them.
template <class Degree, class Visit>
[[gnu::always_inline]] inline void for_powers(int first, int last, Visit visit) {
    if constexpr (std::is_integral_v<Degree>) {
        for (int k = first; k <= last; ++k) visit(k);
    } else {
#pragma GCC unroll 25
        for (int k = first; k <= last; ++k) visit(k);
    }
}

/// Applies `change` to a copy that can stay in registers. In memory the compiler pairs the operations of a triangle,
/// and each load then waits for two stores.
template <class Degree, class Change>
void change_polynomial(const double* from, double* to, Degree degree, Change change) {
    std::array<double, Degree::value + 1> c;
    for_powers<Degree>(0, degree, [&](int k) { c[k] = from[k]; });
    change(c.data());
    for_powers<Degree>(0, degree, [&](int k) { to[k] = c[k]; });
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
template <class Real, class Degree>
std::array<Real, 2> rise_and_bulge(const Real* c, Degree degree) {
    Real rise = number(c[0], 0);
    Real bulge = rise;
    for_powers<Degree>(0, degree - 2, [&](int down) {
        const int k = degree - down;
        rise = rise + c[k];
        bulge = bulge + (k == 2 ? 0.25 : (k <= 7 ? 0.625 : 1)) * magnitude(c[k]);  // above theta - theta^k
    });
    return {rise + c[1], bulge};
}

/// Substitutes centre + scale * x for x.
template <class Degree>
void shift_polynomial(double* c, Degree degree, double centre, double scale) {
    // Horner's triangle by diagonals, along which no operation waits for another.
    if (centre != 0)
        for_powers<Degree>(1, degree, [&](int length) {
            for_powers<Degree>(degree - length, degree - 1, [&](int k) { c[k] += centre * c[k + 1]; });
        });
    double power = 1;
    for_powers<Degree>(1, degree, [&](int k) { c[k] *= power *= scale; });
}

/// Moves the highest coefficient so that the polynomial has this value at 1.
template <class Real>
void pin_end(Real* c, int degree, Real value) {
    Real rise = c[degree];
    for (int k = degree - 1; k >= 1; --k) rise = rise + c[k];
    c[degree] = c[degree] + ((value - c[0]) - rise);
}

}  // namespace saltus::detail
