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
    with_degree(degree_, [&](auto degree) {
        for (int i = 0; i < size_; ++i) state[i] = polynomial_value(row(i), degree, theta);
    });
}

void Segment::rate_at(double theta, double* rate) const {
    const double per_time = 1 / length();
    with_degree(degree_, [&](auto degree) {
        for (int i = 0; i < size_; ++i) rate[i] = polynomial_slope(row(i), degree, theta) * per_time;
    });
}

void Segment::box(double* centre, double* radius) const {
    for (int i = 0; i < size_; ++i) {
        const double* c = row(i);
        double rise = c[1];
        double bulge = 0;
        for (int k = 2; k <= degree_; ++k) {
            rise += c[k];
            bulge += std::abs(c[k]) * (k == 2 ? 0.25 : 0.625);  // the most that theta - theta^k reaches
        }
        centre[i] = c[0] + 0.5 * rise;
        radius[i] = 0.5 * std::abs(rise) + bulge;
    }
}

Enclosure Segment::enclose(int i, double from, double to) const {
    const double* c = row(i);
    Enclosure piece = Enclosure::constant(0);
    piece.degree = degree_;
    double size = 0;
    for (int k = degree_; k >= 0; --k) {
        piece.c[k] = c[k];
        size = size * to + std::abs(c[k]);
    }
    piece.noise = 2 * epsilon * size;
    piece.recentre(0.5 * (from + to), 0.5 * (to - from));
    return piece;
}

Enclosure Segment::enclose_time(double from, double to) const {
    Enclosure time = Enclosure::constant(start_ + 0.5 * (from + to) * length());
    time.degree = 1;
    time.c[1] = 0.5 * (to - from) * length();
    time.noise = epsilon * (std::abs(start_) + to * length());
    return time;
}

}  // namespace saltus::detail
