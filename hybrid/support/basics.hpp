#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

namespace saltus::detail {

using Vector = std::vector<double>;

constexpr double epsilon = std::numeric_limits<double>::epsilon();
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// In place of an index.
constexpr int none = -1;

constexpr int sign_of(double x) { return x > 0 ? 1 : (x < 0 ? -1 : 0); }

template <class Range>
constexpr int count(const Range& range) {
    return static_cast<int>(range.size());
}

template <class Range, class Value>
bool contains(const Range& range, const Value& value) {
    // Most ranges here have one or two items, and std::find spends longer than that on setting out.
    for (const auto& item : range)  // NOLINT(readability-use-anyofallof)
        if (item == value) return true;
    return false;
}

inline bool all_finite(const double* values, int size) {
    double poison = 0;
    for (int i = 0; i < size; ++i) poison += 0 * values[i];
    return poison == 0;
}

inline bool all_finite(const Vector& values) { return all_finite(values.data(), count(values)); }

inline double finite_or_zero(double radius) { return radius < infinity ? radius : 0; }

/// Copies between arrays whose entries are so many doubles apart.
template <std::ptrdiff_t From, std::ptrdiff_t To>
void copy_strided(const double* from, int size, double* to) {
#pragma GCC unroll 16
    for (std::ptrdiff_t i = 0; i < size; ++i) to[To * i] = from[From * i];
}

/// y += factor * x
inline void add_scaled(Vector& y, double factor, const double* x) {
    for (int i = 0; i < count(y); ++i) y[i] += factor * x[i];
}

/// The larger of the two, but NaN if either is: an error norm must not hide one.
inline double worse(double a, double b) { return b > a || std::isnan(b) ? b : a; }

/// A fixed, irregular number of size 1/2 to 1. Moving every state by its own one avoids the cancellation that a
/// uniform move meets in differences such as x - y.
inline double scatter(int index, int pattern) {
    unsigned bits = static_cast<unsigned>(index + 1) * 2654435761U + static_cast<unsigned>(pattern) * 2246822519U;
    bits = (bits ^ (bits >> 15U)) * 3266489917U;
    const double size = 0.5 + static_cast<double>(bits >> 16U) / 131072;
    return (bits & 256U) != 0 ? size : -size;
}

struct Tolerance {
    double absolute = 0;
    double relative = 0;

    double at(double x) const { return absolute + relative * std::abs(x); }
    double between(double a, double b) const { return at(std::max(std::abs(a), std::abs(b))); }
};

/// What may be overlooked without a look at the tolerance that was asked for: a tenth of that, and never more than
/// ten digits of a value would leave open. A loose tolerance must not blur a pulse on a large phase.
inline Tolerance narrow_tolerance(const Tolerance& tolerance) {
    return {0.1 * tolerance.absolute, std::min(0.1 * tolerance.relative, 1e-10)};
}

}  // namespace saltus::detail
