#include "hybrid/numerics/segment.hpp"

namespace saltus::detail {

void Segment::chord(double start, double end, const double* from, const double* to) {
    cover(start, end, 1);
    for (int i = 0; i < size_; ++i) {
        row(i)[0] = from[i];
        row(i)[1] = to[i] - from[i];
    }
}

void Segment::pin_end(const double* state) {
    for (int i = 0; i < size_; ++i) detail::pin_end(row(i), degree_, state[i]);
}

void Segment::state_at(double theta, double* state) const {
    if (degree_ > max_degree) {
        for (int i = 0; i < size_; ++i)
            state[i] = row(i)[0] + theta * value_and_slope(row(i) + 1, degree_ - 1, theta)[0];
        return;
    }
    with_degree(degree_, [&](auto degree) {
        for (int i = 0; i < size_; ++i) state[i] = polynomial_value(row(i), degree, theta);
    });
}

void Segment::rate_at(double theta, double* rate) const {
    const double per_time = 1 / length();
    if (degree_ > max_degree) {
        for (int i = 0; i < size_; ++i) rate[i] = value_and_slope(row(i), degree_, theta)[1] * per_time;
        return;
    }
    with_degree(degree_, [&](auto degree) {
        for (int i = 0; i < size_; ++i) rate[i] = polynomial_slope(row(i), degree, theta) * per_time;
    });
}

void Segment::box(double* centre, double* radius) const {
    for (int i = 0; i < size_; ++i) {
        const double* c = row(i);
        const auto [rise, bulge] = rise_and_bulge(c, degree_);
        centre[i] = c[0] + 0.5 * rise;
        radius[i] = 0.5 * std::abs(rise) + bulge;
    }
}

Enclosure enclose_polynomial(const double* c, int degree, double from, double to) {
    std::array<double, Segment::max_series_degree + 1> moved;
    double size = 0;
    for (int k = degree; k >= 0; --k) {
        moved[k] = c[k];
        size = size * to + std::abs(c[k]);
    }
    shift_polynomial(moved.data(), degree, 0.5 * (from + to), 0.5 * (to - from));
    Enclosure piece = Enclosure::constant(0, 0, 2 * epsilon * size);
    piece.degree = std::min(degree, Enclosure::max_degree);
    for (int k = 0; k <= piece.degree; ++k) piece.c[k] = moved[k];
    for (int k = piece.degree + 1; k <= degree; ++k) piece.remainder += std::abs(moved[k]);
    return piece;
}

Enclosure Segment::enclose(int i, double from, double to) const {
    return enclose_polynomial(row(i), degree_, from, to);
}

Enclosure Segment::enclose_time(double from, double to) const {
    Enclosure time = Enclosure::constant(start_ + 0.5 * (from + to) * length());
    time.degree = 1;
    time.c[1] = 0.5 * (to - from) * length();
    time.noise = epsilon * (std::abs(start_) + to * length());
    return time;
}

}  // namespace saltus::detail
