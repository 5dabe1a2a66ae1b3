#include "hybrid/locating/crossing_search.hpp"

#include "hybrid/numerics/polynomial.hpp"

namespace saltus::detail {

namespace {

/// Bounds the work of one search, so that the caller can answer an interrupt and notice a lack of progress.
constexpr int most_pieces = 20'000;

/// Of theta. The middle of a piece as short as this can hardly be told from its ends.
constexpr double shortest_piece = 4 * epsilon;
/// Ends the halving towards theta = 0, where no piece is short beside its end.
constexpr double earliest_theta = 1e-40;
/// Covers the rounding of a radius: a sum of about a dozen terms, each addition off by up to half an epsilon.
constexpr double radius_rounding = 1 + 8 * epsilon;
/// In units of noise. With such a slope, noise moves a root by a thousandth of the piece at most.
constexpr double sure_slope = 1e3;

/// What the search needs to know of a polynomial on [-1, 1].
struct Shape {
    double first = 0;
    double last = 0;
    double reach = 0;    ///< From its value in the middle.
    double wobble = 0;   ///< The same for its slope.
    double bending = 0;  ///< The largest second derivative.
};

Shape shape_of(const double* c, auto degree) {
    Shape shape;
    std::array<double, 2> sums{};  // of the even and of the odd powers
#pragma GCC unroll 7
    for (int k = degree; k >= 1; --k) {
        sums[k % 2] += c[k];
        shape.reach += std::abs(c[k]);
        if (k == 1) break;
        shape.wobble += k * std::abs(c[k]);
        shape.bending += k * (k - 1) * std::abs(c[k]);
    }
    shape.first = (sums[0] - sums[1]) + c[0];
    shape.last = (sums[0] + sums[1]) + c[0];
    return shape;
}

/// Where a monotone polynomial equals `level`: Newton's method from the secant, inside a bracket.
double solve(const double* c, auto degree, const Shape& shape, double level) {
    // Bisection alone would reach the resolution in about half as many.
    constexpr int most_iterations = 100;
    // The rounding error of the length of [-1, 1].
    constexpr double resolution = 2 * epsilon;
    // An error well under one rounding, so that another iteration could gain nothing.
    constexpr double negligible = 0.1 * epsilon;
    double low = -1;
    double high = 1;
    const double first = shape.first - level;
    double s = low + 2 * first / (shape.first - shape.last);
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        const double value = polynomial_value(c, degree, s) - level;
        const double slope = polynomial_slope(c, degree, s);
        if (value == 0) break;
        ((value > 0) == (first > 0) ? low : high) = s;
        const double next = s - value / slope;
        // Newton's method leaves an error of at most its move squared, times the bending over twice the slope.
        if (std::abs(next - s) <= resolution || (next - s) * (next - s) * shape.bending <= negligible * std::abs(slope))
            return std::clamp(next, low, high);
        s = next > low && next < high ? next : 0.5 * (low + high);
        if (high - low <= resolution) break;
    }
    return s;
}

class Sweep {
public:
    Sweep(Curve& curve, int side, Threshold threshold, bool threshold_rises, double end)
        : curve_(curve), side_(side), threshold_(threshold), threshold_rises_(threshold_rises), end_(end) {}

    Finding search(double from, double to) {
        if (--budget_ < 0) return {Finding::Kind::unfinished, from};
        const Enclosure piece = curve_.enclose(from, to);
        const Shape shape = with_degree(piece.degree, [&](auto degree) { return shape_of(piece.c.data(), degree); });
        // A bound that reaches from 0 to 1e300 has lost its lower end to rounding.
        const double radius = (shape.reach + piece.remainder) * radius_rounding;
        const double centre = side_ * piece.c[0];
        const bool defined = !std::isnan(centre);
        if (defined && centre - radius > threshold_.level) return pass(centre - radius);

        const bool shortest = to - from <= shortest_piece * to || to < earliest_theta;
        if (!defined && (shortest || piece.noise == infinity)) return {Finding::Kind::undefined, from};
        if (defined && (radius <= piece.noise || shortest)) return judge_flat(piece, from);
        if (defined && piece.remainder <= piece.noise && std::abs(piece.coefficient(1)) > shape.wobble)
            return judge_monotone(piece, shape, from, to);

        const double middle = 0.5 * (from + to);
        const Finding left = search(from, middle);
        return left ? left : search(middle, to);
    }

private:
    Finding pass(double value) {
        if (threshold_rises_) threshold_.raise_to(value);
        if (value > threshold_.level) after_break_ = false;
        return {};
    }

    Finding crossing(double theta, double fall = 0) const {
        return {after_break_ ? Finding::Kind::leap : Finding::Kind::crossing, theta, fall};
    }

    Finding judge_flat(const Enclosure& piece, double from) {
        if (!(piece.remainder < infinity)) {
            after_break_ = true;
            return {};
        }
        if (side_ * piece.c[0] < threshold_.level - std::max(piece.noise, piece.radius())) return crossing(from);
        if (threshold_rises_ && threshold_.is_cleared() && from == 0 && piece.magnitude() == 0 && piece.noise == 0)
            return {Finding::Kind::rest, from};
        return {};
    }

    Finding judge_monotone(const Enclosure& piece, const Shape& shape, double from, double to) {
        const double first = side_ * shape.first;
        const double last = side_ * shape.last;
        if (after_break_ && first < threshold_.level - piece.noise) return crossing(from);
        if (side_ * piece.c[1] > 0) return pass(last);
        // A root on the step's end belongs to this step, if the fall is steep enough to be sure of it.
        const bool steep_at_end = to == end_ && std::abs(piece.c[1]) - shape.wobble > sure_slope * piece.noise;
        if (last >= threshold_.level - piece.noise && !(steep_at_end && last <= threshold_.level)) return pass(last);
        if (first <= threshold_.level) return crossing(from);
        after_break_ = false;
        return with_degree(piece.degree, [&](auto degree) {
            const double root = solve(piece.c.data(), degree, shape, side_ * threshold_.level);
            const double half = 0.5 * (to - from);
            return crossing(std::min(to, from + half * (1 + root)),
                            std::abs(polynomial_slope(piece.c.data(), degree, root)) / half);
        });
    }

    Curve& curve_;
    double side_;
    Threshold threshold_;
    bool threshold_rises_;
    double end_;
    int budget_ = most_pieces;
    bool after_break_ = false;
};

/// The one root in (0, 1) at which side * polynomial falls: Newton's method inside a bracket.
Finding find_fall(const Polygon& polygon, int side, double guess) {
    constexpr int most_iterations = 100;
    // Of theta. Newton's method squares it, and these polynomials bend little in such a move.
    constexpr double last_move = 1e-9;
    double low = 0;
    double high = 1;
    double theta = guess;
    for (int iteration = 0;; ++iteration) {
        const auto [value, slope] = value_and_slope(polygon.powers, polygon.degree, theta);
        (side * value > 0 ? low : high) = theta;
        const double next = theta - value / slope;
        if ((side * slope < 0 && std::abs(next - theta) <= last_move * theta) || iteration == most_iterations)
            return {Finding::Kind::crossing, next >= low && next <= high ? next : theta, std::abs(slope)};
        theta = side * slope < 0 && next > low && next < high ? next : 0.5 * (low + high);
    }
}

}  // namespace

std::optional<Finding> plain_crossing(const Polygon& polygon, int side, Threshold threshold, double from, double to) {
    const int degree = polygon.degree;
    const double noise = sure_slope * polygon.noise;
    const auto control = [&](int k) { return side * polygon.controls[k]; };
    const auto is_clear = [&](int k) { return control(k) > threshold.slack + noise; };
    int k = 1;
    if (from > 0) {
        // It has come over at `from` or before, and stays.
        while (k < degree && control(k) < -noise) ++k;
        if (k > 1 && !(control(0) < 0)) return std::nullopt;
        while (k <= degree && is_clear(k)) ++k;
        const double now = side * polynomial_value(polygon.powers, degree, from);
        return k > degree && now >= threshold.level - polygon.noise ? std::optional(Finding{}) : std::nullopt;
    }
    // From its first control it heads straight for those that follow.
    if (!(control(0) >= threshold.level - polygon.noise)) return std::nullopt;
    while (k <= degree && is_clear(k)) ++k;
    if (k > degree) return Finding{};
    const int first_below = k;
    if (!is_clear(k - 1)) return std::nullopt;
    while (k <= degree && control(k) < -noise) ++k;
    if (k <= degree) return std::nullopt;
    const double above = control(first_below - 1);
    const double guess = (first_below - 1 + above / (above - control(first_below))) / degree;
    const Finding fall = find_fall(polygon, side, guess);
    if (!(fall.fall > noise)) return std::nullopt;
    return fall.theta <= to ? fall : Finding{};
}

Finding first_crossing(Curve& curve, int side, Threshold threshold, bool threshold_rises, double from, double to) {
    return Sweep(curve, side, threshold, threshold_rises, to).search(from, to);
}

}  // namespace saltus::detail
