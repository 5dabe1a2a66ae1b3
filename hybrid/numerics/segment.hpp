#pragma once

#include "hybrid/numerics/enclosure.hpp"
#include "hybrid/numerics/polynomial.hpp"
#include "hybrid/support/archive.hpp"

namespace saltus::detail {

/// The solution over one step: for each state, a polynomial in theta = (t - start) / (end - start).
/// Every method's interpolant takes this form, so locators, delays and output know no method.
class Segment {
public:
    /// Of the methods that work from values of the flow, and of a Taylor series.
    static constexpr int max_degree = 7;
    static constexpr int max_series_degree = highest_degree;

    explicit Segment(int size) : size_(size), coefficients_(static_cast<std::size_t>(size) * stride_) {}

    void cover(double start, double end, int degree) {
        start_ = start;
        end_ = end;
        degree_ = degree;
        if (degree >= stride_) widen(degree + 1);
    }

    /// The straight line between two states.
    void chord(double start, double end, const double* from, const double* to);

    /// Moves the highest coefficients so that the polynomials end on `state`.
    void pin_end(const double* state);

    double* row(int i) { return coefficients_.data() + static_cast<std::ptrdiff_t>(i) * stride_; }
    const double* row(int i) const { return coefficients_.data() + static_cast<std::ptrdiff_t>(i) * stride_; }

    int stride() const { return stride_; }
    int degree() const { return degree_; }
    double start() const { return start_; }
    double end() const { return end_; }
    double length() const { return end_ - start_; }
    double time_at(double theta) const { return theta >= 1 ? end_ : start_ + theta * length(); }
    double theta_at(double t) const { return (t - start_) / length(); }

    void state_at(double theta, double* state) const;
    void rate_at(double theta, double* rate) const;

    /// A box that holds the whole segment.
    void box(double* centre, double* radius) const;

    /// One state, and time, for theta in [from, to].
    Enclosure enclose(int i, double from, double to) const;
    Enclosure enclose_time(double from, double to) const;

    void persist(Archive& archive) {
        archive.index(stride_, max_degree + 1, max_series_degree + 2);
        archive.index(degree_, 0, stride_);
        widen(stride_);
        archive(start_, end_, coefficients_);
    }

private:
    void widen(int stride) {
        stride_ = stride;
        coefficients_.resize(static_cast<std::size_t>(size_) * stride);
    }

    int size_;
    int stride_ = max_degree + 1;
    int degree_ = 0;
    double start_ = 0;
    double end_ = 0;
    Vector coefficients_;
};

/// A piece of a polynomial, between two values of its argument that are not negative.
Enclosure enclose_polynomial(const double* c, int degree, double from, double to);

}  // namespace saltus::detail
