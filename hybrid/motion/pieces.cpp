#include "hybrid/motion/pieces.hpp"

#include <cstring>

namespace saltus::detail {

Pieces::Pieces(int states, int order)
    : order_(order),
      coefficients_(static_cast<std::size_t>(states) * (order + 1)),
      spans_(states),
      centres_(states),
      radii_(states) {}

void Pieces::store(int state, const double* coefficients, double start, double length) {
    int degree = order_;
    while (degree > 1 && coefficients[degree] == 0) --degree;
    spans_[state] = {start, length, degree};
    double* kept = &coefficients_[static_cast<std::size_t>(state) * (order_ + 1)];
    const auto [rise, bulge] = with_each_degree(degree, [=](auto fixed) {
        std::memcpy(kept, coefficients, (fixed + 1) * sizeof(double));
        return rise_and_bulge(coefficients, fixed);
    });
    centres_[state] = coefficients[0] + 0.5 * rise;
    radii_[state] = 0.5 * std::abs(rise) + bulge;
}

std::array<double, 2> Pieces::at(int state, double t, double lag) const {
    const auto [value, slope] = value_and_slope(row(state), spans_[state].degree, theta_at(state, t, lag));
    return {value, slope / spans_[state].length};
}

int Pieces::shift(int state, double from, double to, double* out, double lag) const {
    const Span& span = spans_[state];
    const double* kept = row(state);
    if (span.start == from && span.length == to - from) {
        std::copy_n(kept, span.degree + 1, out);
    } else {
        const double centre = theta_at(state, from, lag);
        const double scale = (to - from) / span.length;
        with_each_degree(span.degree, [=](auto degree) {
            change_polynomial(kept, out, degree, [=](double* c) { shift_polynomial(c, degree, centre, scale); });
        });
    }
    std::fill(out + span.degree + 1, out + order_ + 1, 0);
    return span.degree;
}

void Pieces::persist(Archive& archive) {
    archive(coefficients_, centres_, radii_);
    for (Span& span : spans_) {
        archive(span.start, span.length);
        archive.index(span.degree, 1, order_ + 1);
    }
}

}  // namespace saltus::detail
