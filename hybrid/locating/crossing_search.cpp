#include "hybrid/locating/crossing_search.hpp"

namespace saltus::detail {

namespace {

/// Bounds the work of one search, so that the caller can answer an interrupt and notice a lack of progress.
constexpr int most_pieces = 20'000;

double least_slope(const Enclosure& piece) {
    double slope = std::abs(piece.coefficient(1));
    for (int k = 2; k <= piece.degree; ++k) slope -= k * std::abs(piece.c[k]);
    return slope;
}

class Sweep {
public:
    Sweep(Curve& curve, int side, Floor floor, bool floor_rises, double end)
        : curve_(curve), side_(side), floor_(floor), floor_rises_(floor_rises), end_(end) {}

    Finding search(double from, double to) {
        if (--budget_ < 0) return {Finding::Kind::unfinished, from};
        const Enclosure piece = side_ > 0 ? curve_.enclose(from, to) : -curve_.enclose(from, to);
        // A bound that reaches from 0 to 1e300 has lost its lower end to rounding.
        const double radius = piece.radius() * (1 + 8 * epsilon);
        const bool defined = !std::isnan(piece.c[0]);
        if (defined && piece.c[0] - radius > floor_.level) return pass(piece.c[0] - radius);

        const bool shortest = to - from <= 4 * epsilon * to || to < 1e-40;
        if (!defined && (shortest || piece.noise == infinity)) return {Finding::Kind::undefined, from};
        if (defined && (radius <= piece.noise || shortest)) return judge_flat(piece, from);
        if (defined && piece.remainder <= piece.noise && least_slope(piece) > 0) return judge_monotone(piece, from, to);

        const double middle = 0.5 * (from + to);
        const Finding left = search(from, middle);
        return left ? left : search(middle, to);
    }

private:
    Finding pass(double value) {
        if (floor_rises_) floor_.raise_to(value);
        if (value > floor_.level) after_break_ = false;
        return {};
    }

    Finding crossing(double theta) const {
        return {after_break_ ? Finding::Kind::leap : Finding::Kind::crossing, theta};
    }

    Finding judge_flat(const Enclosure& piece, double from) {
        if (!(piece.remainder < infinity)) {
            after_break_ = true;
            return {};
        }
        if (piece.c[0] < floor_.level - std::max(piece.noise, piece.radius())) return crossing(from);
        if (floor_rises_ && floor_.is_cleared() && from == 0 && piece.magnitude() == 0 && piece.noise == 0)
            return {Finding::Kind::rest, from};
        return {};
    }

    Finding judge_monotone(const Enclosure& piece, double from, double to) {
        const double last = piece.at(1);
        if (after_break_ && piece.at(-1) < floor_.level - piece.noise) return crossing(from);
        if (piece.c[1] > 0) return pass(last);
        // A root on the step's end belongs to this step, if the fall is steep enough to be sure of it.
        const bool steep_at_end = to == end_ && least_slope(piece) > 1e3 * piece.noise;
        if (last >= floor_.level - piece.noise && !(steep_at_end && last <= floor_.level)) return pass(last);
        if (piece.at(-1) <= floor_.level) return crossing(from);
        after_break_ = false;
        return crossing(std::min(to, from + 0.5 * (to - from) * (1 + solve_monotone(piece, floor_.level))));
    }

    Curve& curve_;
    int side_;
    Floor floor_;
    bool floor_rises_;
    double end_;
    int budget_ = most_pieces;
    bool after_break_ = false;
};

}  // namespace

double solve_monotone(const Enclosure& polynomial, double level) {
    double low = -1;
    double high = 1;
    const double first = polynomial.at(low) - level;
    double s = low + 2 * first / (first - (polynomial.at(high) - level));
    double bending = 0;
    for (int k = 2; k <= polynomial.degree; ++k) bending += k * (k - 1) * std::abs(polynomial.c[k]);
    for (int iteration = 0; iteration < 100; ++iteration) {
        double value = polynomial.c[polynomial.degree];
        double slope = 0;
        for (int k = polynomial.degree - 1; k >= 0; --k) {
            slope = slope * s + value;
            value = value * s + polynomial.c[k];
        }
        value -= level;
        if (value == 0) break;
        ((value > 0) == (first > 0) ? low : high) = s;
        const double next = s - value / slope;
        // Newton's method leaves an error of at most its move squared, times the bending over twice the slope.
        if (std::abs(next - s) <= 2 * epsilon || (next - s) * (next - s) * bending <= 0.1 * epsilon * std::abs(slope))
            return std::clamp(next, low, high);
        s = next > low && next < high ? next : 0.5 * (low + high);
        if (high - low <= 2 * epsilon) break;
    }
    return s;
}

Finding first_crossing(Curve& curve, int side, Floor floor, bool floor_rises, double from, double to) {
    return Sweep(curve, side, floor, floor_rises, to).search(from, to);
}

}  // namespace saltus::detail
