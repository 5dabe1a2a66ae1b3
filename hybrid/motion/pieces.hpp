#pragma once

#include "hybrid/numerics/enclosure.hpp"
#include "hybrid/numerics/polynomial.hpp"
#include "hybrid/support/archive.hpp"

namespace saltus::detail {

/// A polynomial for each state, each over a span of time of its own. A `lag` is what the rounding of a time has lost.
class Pieces {
public:
    Pieces(int states, int order);

    int size() const { return count(spans_); }

    /// The coefficients are in theta, and go up to the order.
    void store(int state, const double* coefficients, double start, double length);

    /// The value and the rate.
    std::array<double, 2> at(int state, double t, double lag = 0) const;
    Enclosure enclose(int state, double from, double to, std::array<double, 2> lags) const {
        return enclose_polynomial(row(state), spans_[state].degree, theta_at(state, from, lags[0]),
                                  theta_at(state, to, lags[1]));
    }
    /// Writes the coefficients in theta between two times. Returns the degree, beyond which they are zero.
    int shift(int state, double from, double to, double* out, double lag = 0) const;

    /// A box that holds each state over its span.
    const double* centres() const { return centres_.data(); }
    const double* radii() const { return radii_.data(); }
    double largest(int state) const { return std::abs(centres_[state]) + radii_[state]; }

    void persist(Archive& archive);

private:
    struct Span {
        double start = 0;
        double length = 1;
        int degree = 0;
    };

    const double* row(int state) const { return &coefficients_[static_cast<std::size_t>(state) * (order_ + 1)]; }
    double theta_at(int state, double t, double lag) const {
        return (t - spans_[state].start + lag) / spans_[state].length;
    }

    int order_;
    Vector coefficients_;
    std::vector<Span> spans_;
    Vector centres_;
    Vector radii_;
};

}  // namespace saltus::detail
