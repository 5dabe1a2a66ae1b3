#pragma once

#include <array>

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// A Taylor model: a function of s on [-1, 1] that lies within `remainder` of the polynomial `c`.
/// `noise` bounds the rounding error. Unlike the remainder, it does not vanish on a shorter interval.
struct Enclosure {
    /// At this degree sin(t)^2 + cos(t)^2 - 1 is down to rounding error on pieces half a radian long.
    static constexpr int max_degree = 12;

    std::array<double, max_degree + 1> c;  // entries past `degree` are not set
    int degree;
    double remainder;
    double noise;

    static Enclosure constant(double value, double remainder = 0, double noise = 0) {
        Enclosure result;
        result.c[0] = value;
        result.degree = 0;
        result.remainder = remainder;
        result.noise = noise;
        return result;
    }

    void assign(double value) {
        c[0] = value;
        degree = 0;
        remainder = noise = 0;
    }

    /// How far the function can be from c[0].
    double radius() const {
        double sum = remainder;
        for (int k = 1; k <= degree; ++k) sum += std::abs(c[k]);
        return sum;
    }

    double magnitude() const { return std::abs(c[0]) + radius(); }
    double coefficient(int k) const { return k <= degree ? c[k] : 0; }

    double at(double s) const {
        double value = c[degree];
        for (int k = degree - 1; k >= 0; --k) value = value * s + c[k];
        return value;
    }

    /// Substitutes centre + half_width * s for s in the polynomial.
    void recentre(double centre, double half_width);
};

Enclosure operator+(const Enclosure& a, const Enclosure& b);
Enclosure operator-(const Enclosure& a, const Enclosure& b);
Enclosure operator-(const Enclosure& a);
Enclosure operator*(const Enclosure& a, const Enclosure& b);

/// The polynomial with these coefficients, applied to x.
Enclosure polynomial_of(const double* coefficients, int degree, const Enclosure& x);

}  // namespace saltus::detail
