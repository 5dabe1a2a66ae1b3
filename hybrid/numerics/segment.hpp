#pragma once

#include "hybrid/numerics/enclosure.hpp"
#include "hybrid/numerics/polynomial.hpp"
#include "hybrid/support/archive.hpp"

namespace saltus::detail {

/// The solution over one step: for each state, a polynomial in theta = (t - start) / (end - start).
/// Every method's interpolant takes this form, so locators, delays and output know no method.
class Segment {
public:
    static constexpr int max_degree = 7;

    explicit Segment(int size) : size_(size), coefficients_(static_cast<std::size_t>(size) * stride) {}

    void cover(double start, double end, int degree) {
        start_ = start;
        end_ = end;
        degree_ = degree;
    }

    /// The straight line between two states.
    void chord(double start, double end, const double* from, const double* to);

    /// Moves the highest coefficients so that the polynomials end on `state`.
    void pin_end(const double* state);

    double* row(int i) { return coefficients_.data() + static_cast<std::ptrdiff_t>(i) * stride; }
    const double* row(int i) const { return coefficients_.data() + static_cast<std::ptrdiff_t>(i) * stride; }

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
        archive(start_, end_, coefficients_);
        archive.index(degree_, 0, stride);
    }

private:
    static constexpr int stride = max_degree + 1;

    int size_;
    int degree_ = 0;
    double start_ = 0;
    double end_ = 0;
    Vector coefficients_;
};

}  // namespace saltus::detail
