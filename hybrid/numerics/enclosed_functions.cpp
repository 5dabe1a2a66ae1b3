#include "hybrid/numerics/enclosed_functions.hpp"

#include <numbers>

namespace saltus::detail::enclosed {
namespace {

constexpr int top = Enclosure::max_degree;

/// f(centre + reach * u) as a series in u, with a bound on the terms left out for |u| <= 1.
struct Expansion {
    std::array<double, top + 1> terms{};
    double tail = infinity;
};

double reach_of(const Enclosure& x) { return x.radius() + x.noise; }
bool is_blurred(const Enclosure& x) { return x.radius() <= x.noise; }

double geometric_tail(double first, double ratio) { return ratio < 1 ? std::abs(first) / (1 - ratio) : infinity; }

Enclosure unbounded(const Enclosure& x, double value) {
    return Enclosure::constant(value, infinity, is_blurred(x) ? infinity : 0);
}

/// Uses the series, or the plain range [low, high] of the function where that is tighter.
Enclosure compose(const Enclosure& x, const Expansion& series, double low, double high) {
    const double value = series.terms[0];
    const double reach = reach_of(x);
    if (reach == 0) return Enclosure::constant(value, 0, epsilon * std::abs(value));
    const double range = worse(std::abs(high - value), std::abs(value - low));
    if (!(series.tail <= 0.25 * range + epsilon * std::abs(value)) || !std::isfinite(series.tail)) {
        // The rounding error of a vast range would pass for noise in the function.
        if (!(range < 1e12 * (1 + std::abs(value)))) return unbounded(x, value);
        if (is_blurred(x)) return Enclosure::constant(value, 0, range);
        return Enclosure::constant(0.5 * (low + high), 0.5 * std::abs(high - low), epsilon * (std::abs(value) + range));
    }
    Enclosure u = x;
    u.c[0] = u.noise = 0;
    for (int k = 1; k <= u.degree; ++k) u.c[k] /= reach;
    u.remainder /= reach;
    Enclosure result = polynomial_of(series.terms.data(), top, u);
    double steepest = 0;
    for (int k = 1; k <= top; ++k) steepest += k * std::abs(series.terms[k]);
    result.remainder += series.tail;
    result.noise += steepest * (x.noise / reach);
    return result;
}

template <class Function>
Enclosure compose_monotone(const Enclosure& x, const Expansion& series, Function f) {
    return compose(x, series, f(x.c[0] - reach_of(x)), f(x.c[0] + reach_of(x)));
}

/// For a function with f'' = turn * f, whose derivatives are at most `largest` over the reach.
Expansion second_order(double value, double slope, double turn, double reach, double largest) {
    Expansion series;
    double factor = 1;
    for (int k = 0; k <= top; ++k) {
        series.terms[k] = value * factor;
        factor *= reach / (k + 1);
        const double next = turn * value;
        value = slope;
        slope = next;
    }
    series.tail = largest * factor;
    return series;
}

Expansion binomial(double value, double exponent, double ratio) {
    Expansion series;
    for (int k = 0; k <= top; ++k) {
        series.terms[k] = value;
        value *= ratio * (exponent - k) / (k + 1);
    }
    series.tail = geometric_tail(value, std::abs(ratio) * std::max(1.0, std::abs(exponent - top - 1) / (top + 2)));
    return series;
}

/// A monotone function, as the integral of a Taylor model of its slope.
template <class Slope>
Enclosure from_slope(const Enclosure& x, double (*f)(double), Slope slope_at) {
    const double reach = reach_of(x);
    Enclosure line = Enclosure::constant(x.c[0]);
    line.degree = 1;
    line.c[1] = reach;
    const Enclosure slope = slope_at(line, Enclosure::constant(1));
    Expansion series;
    series.terms[0] = f(x.c[0]);
    for (int k = 0; k < top; ++k) series.terms[k + 1] = reach * slope.coefficient(k) / (k + 1);
    series.tail = reach * (slope.remainder + std::abs(slope.coefficient(top)));
    return compose_monotone(x, series, f);
}

}  // namespace

Enclosure sin(const Enclosure& x) {
    return compose(x, second_order(std::sin(x.c[0]), std::cos(x.c[0]), -1, reach_of(x), 1), -1, 1);
}

Enclosure cos(const Enclosure& x) {
    return compose(x, second_order(std::cos(x.c[0]), -std::sin(x.c[0]), -1, reach_of(x), 1), -1, 1);
}

Enclosure sinh(const Enclosure& x) {
    const double largest = std::cosh(x.magnitude() + x.noise);
    return compose_monotone(x, second_order(std::sinh(x.c[0]), std::cosh(x.c[0]), 1, reach_of(x), largest),
                            [](double v) { return std::sinh(v); });
}

Enclosure cosh(const Enclosure& x) {
    const double largest = std::cosh(x.magnitude() + x.noise);
    const double least = std::cosh(std::max(0.0, std::abs(x.c[0]) - reach_of(x)));
    return compose(x, second_order(std::cosh(x.c[0]), std::sinh(x.c[0]), 1, reach_of(x), largest), least, largest);
}

Enclosure exp(const Enclosure& x) {
    const double value = std::exp(x.c[0]);
    return compose_monotone(x, second_order(value, value, 1, reach_of(x), std::exp(x.c[0] + reach_of(x))),
                            [](double v) { return std::exp(v); });
}

Enclosure tanh(const Enclosure& x) {
    Expansion series;
    series.terms[0] = std::tanh(x.c[0]);
    for (int k = 0; k < top; ++k) {  // from f' = 1 - f^2
        double slope = k == 0 ? 1 : 0;
        for (int j = 0; j <= k; ++j) slope -= series.terms[j] * series.terms[k - j];
        series.terms[k + 1] = slope * reach_of(x) / (k + 1);
    }
    // Cauchy's estimate: within 1.2 of the real axis, |tanh| < 2.6.
    const double ratio = reach_of(x) / 1.2;
    series.tail = geometric_tail(2.6 * std::pow(ratio, top + 1), ratio);
    return compose_monotone(x, series, [](double v) { return std::tanh(v); });
}

Enclosure log(const Enclosure& x) {
    Expansion series;
    series.terms[0] = std::log(x.c[0]);
    const double ratio = reach_of(x) / x.c[0];
    double power = ratio;
    for (int k = 1; k <= top; ++k, power *= -ratio) series.terms[k] = power / k;
    series.tail = geometric_tail(power / (top + 1), std::abs(ratio));
    return compose_monotone(x, series, [](double v) { return std::log(v); });
}

Enclosure pow(const Enclosure& x, double exponent) {
    const double centre = x.c[0];
    const double reach = reach_of(x);
    if (reach < std::abs(centre) || reach == 0)
        return compose_monotone(x, binomial(std::pow(centre, exponent), exponent, reach / centre),
                                [&](double v) { return std::pow(v, exponent); });
    // The argument reaches zero. One that dips under it by rounding error alone counts as zero.
    const bool whole = exponent == std::round(exponent);
    if (exponent < 0 || (!whole && centre - x.radius() < -2 * x.noise)) return unbounded(x, std::pow(centre, exponent));
    const double largest = std::pow(std::abs(centre) + reach, exponent);
    Expansion value_alone;
    value_alone.terms[0] = std::pow(whole ? centre : std::max(centre, 0.0), exponent);
    return compose(x, value_alone, whole ? -largest : 0, largest);
}

Enclosure positive_part(const Enclosure& x) {
    const double highest = x.c[0] + x.radius();
    if (!(x.c[0] - x.radius() < 0)) return x;
    return highest > 0 ? Enclosure::constant(0.5 * highest, 0.5 * highest, x.noise) : Enclosure::constant(0);
}

Enclosure cbrt(const Enclosure& x) {
    Expansion series = binomial(std::cbrt(x.c[0]), 1.0 / 3, reach_of(x) / x.c[0]);
    return compose_monotone(x, series, [](double v) { return std::cbrt(v); });
}

Enclosure asinh(const Enclosure& x) {
    return from_slope(x, ::asinh, [](const Enclosure& u, const Enclosure& one) { return pow(u * u + one, -0.5); });
}

Enclosure acosh(const Enclosure& x) {
    return from_slope(x, ::acosh,
                      [](const Enclosure& u, const Enclosure& one) { return pow((u - one) * (u + one), -0.5); });
}

Enclosure atanh(const Enclosure& x) {
    return from_slope(x, ::atanh,
                      [](const Enclosure& u, const Enclosure& one) { return pow((one - u) * (one + u), -1); });
}

Enclosure expm1(const Enclosure& x) {
    return from_slope(x, ::expm1, [](const Enclosure& u, const Enclosure&) { return exp(u); });
}

Enclosure log1p(const Enclosure& x) {
    return from_slope(x, ::log1p, [](const Enclosure& u, const Enclosure& one) { return pow(one + u, -1); });
}

Enclosure erf(const Enclosure& x) {
    return from_slope(x, ::erf, [](const Enclosure& u, const Enclosure&) {
        return Enclosure::constant(2 * std::numbers::inv_sqrtpi) * exp(-(u * u));
    });
}

Enclosure atan(const Enclosure& x) {
    // The k-th term is -(-ratio)^k sin(k angle) / k, where the poles at +-i set the ratio and the angle.
    const double distance = std::hypot(1.0, x.c[0]);
    const double ratio = reach_of(x) / distance;
    const double cosine = x.c[0] / distance;
    Expansion series;
    series.terms[0] = std::atan(x.c[0]);
    double power = ratio;
    double sine_before = 0;
    double sine = 1 / distance;
    for (int k = 1; k <= top; ++k, power *= -ratio) {
        series.terms[k] = power * sine / k;
        const double next = 2 * cosine * sine - sine_before;
        sine_before = sine;
        sine = next;
    }
    series.tail = geometric_tail(power / (top + 1), ratio);
    return compose_monotone(x, series, [](double v) { return std::atan(v); });
}

Enclosure asin(const Enclosure& x) {
    const Enclosure one = Enclosure::constant(1);
    const Enclosure cosine = pow((one - x) * (one + x), 0.5);
    if (!std::isfinite(cosine.remainder)) return unbounded(x, std::asin(x.c[0]));
    return Enclosure::constant(2) * atan(x * pow(one + cosine, -1));
}

Enclosure atan2(const Enclosure& y, const Enclosure& x) {
    const double angle = std::atan2(y.c[0], x.c[0]);
    if (x.radius() == 0 && y.radius() == 0) return Enclosure::constant(angle, 0, epsilon * std::numbers::pi);
    const bool may_meet_cut = x.c[0] <= reach_of(x) && std::abs(y.c[0]) <= reach_of(y) && reach_of(y) > 0;
    if (may_meet_cut) return unbounded(y, angle);
    // Turn the plane until the middle of the path lies on the positive real axis.
    const double length = std::hypot(x.c[0], y.c[0]);
    const Enclosure cosine = Enclosure::constant(x.c[0] / length);
    const Enclosure sine = Enclosure::constant(y.c[0] / length);
    const Enclosure tangent = (cosine * y - sine * x) * pow(cosine * x + sine * y, -1);
    if (!std::isfinite(tangent.remainder)) return Enclosure::constant(angle, infinity, tangent.noise);
    return Enclosure::constant(angle) + atan(tangent);
}

}  // namespace saltus::detail::enclosed
