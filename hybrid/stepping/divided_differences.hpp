#pragma once

#include "hybrid/numerics/segment.hpp"

namespace saltus::detail {

/// The last few points of a solution in Newton's form, newest first. The oldest may be doubled, to hold a rate.
class DividedDifferences {
public:
    static constexpr int capacity = 8;

    explicit DividedDifferences(int size) : size_(size), table_(static_cast<std::size_t>(size) * capacity) {}

    int points() const { return points_; }
    double time(int j) const { return times_[j]; }
    const double* difference(int j) const { return table_.data() + static_cast<std::ptrdiff_t>(j) * size_; }

    void clear() { points_ = 0; }

    void begin(double t, const double* y, const double* rate) {
        points_ = 2;
        times_[0] = times_[1] = t;
        move_newest(y);
        std::copy_n(rate, size_, row(1));
    }

    /// Shifts the whole polynomial, so that it passes through y.
    void move_newest(const double* y) { std::copy_n(y, size_, row(0)); }

    /// Becomes `older` with one more point, keeping at most `most` of them.
    void extend(const DividedDifferences& older, double t, const double* y, int most) {
        points_ = std::min({older.points_ + 1, capacity, most});
        times_[0] = t;
        move_newest(y);
        for (int j = 1; j < points_; ++j) {
            times_[j] = older.times_[j - 1];
            const double per_time = 1 / (t - times_[j]);
            for (int i = 0; i < size_; ++i) row(j)[i] = (row(j - 1)[i] - older.difference(j - 1)[i]) * per_time;
        }
    }

    void evaluate(int degree, double t, double* value, double* rate) const {
        std::copy_n(difference(degree), size_, value);
        std::fill_n(rate, size_, 0);
        for (int j = degree - 1; j >= 0; --j) {
            const double gap = t - times_[j];
            for (int i = 0; i < size_; ++i) {
                rate[i] = rate[i] * gap + value[i];
                value[i] = value[i] * gap + difference(j)[i];
            }
        }
    }

    /// The polynomial between the two newest points.
    void last_step(int degree, Segment& out) const {
        out.cover(times_[1], times_[0], degree);
        const double h = out.length();
        for (int i = 0; i < size_; ++i) {
            double* c = out.row(i);
            std::fill_n(c, degree + 1, 0);
            for (int j = degree; j >= 0; --j) {
                const double gap = times_[1] - times_[j];
                for (int k = degree - j; k > 0; --k) c[k] = c[k] * gap + c[k - 1] * h;
                c[0] = c[0] * gap + difference(j)[i];
            }
        }
    }

    /// A box round that polynomial. Each term past the chord is largest where its factors are.
    void box_of_last_step(int degree, double* centre, double* radius) const {
        const double half = 0.5 * (times_[0] - times_[1]);
        for (int i = 0; i < size_; ++i) {
            centre[i] = difference(0)[i] - half * difference(1)[i];
            radius[i] = std::abs(half * difference(1)[i]);
        }
        double factor = half * half;
        for (int j = 2; j <= degree; factor *= times_[0] - times_[j++])
            for (int i = 0; i < size_; ++i) radius[i] += factor * std::abs(difference(j)[i]);
    }

    void persist(Archive& archive) {
        archive(times_, table_);
        archive.index(points_, 0, capacity + 1);
    }

private:
    double* row(int j) { return table_.data() + static_cast<std::ptrdiff_t>(j) * size_; }

    int size_;
    int points_ = 0;
    std::array<double, capacity> times_{};
    Vector table_;
};

}  // namespace saltus::detail
