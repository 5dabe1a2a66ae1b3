#pragma once

// A formula that is written with these works on doubles, and also on the terms that are compiled for vector lanes.

#include <bit>
#include <cmath>
#include <cstdint>

namespace saltus::detail {

inline double number(double /*like*/, double value) { return value; }
inline double magnitude(double x) { return std::abs(x); }
inline double square_root(double x) { return std::sqrt(x); }
inline double whole_part(double x) { return std::floor(x); }
inline double smaller(double a, double b) { return a < b ? a : b; }
inline double larger(double a, double b) { return a > b ? a : b; }
inline double select(bool condition, double yes, double no) { return condition ? yes : no; }

/// The same, but as a branch: the processor guesses it, and need not wait for the condition.
template <class Otherwise>
double unless(bool condition, double yes, Otherwise otherwise) {
    return condition ? yes : otherwise();
}

/// Moved down by `shift` bits, a double's exponent and mantissa read as the last digits of a number just over `base`.
namespace rough {
constexpr unsigned shift = 36;
constexpr double base = 0x1p36;
constexpr double bias = base + 1023;
constexpr double parts = 0x1p16;  ///< A rough logarithm is a whole number of these parts of one.
}  // namespace rough

// Piecewise linear between powers of two, and so within 6 %. pow() would take as long as two stages of a small system.
inline double rough_log2(double positive) {
    const auto bits = std::bit_cast<std::uint64_t>(positive) >> rough::shift;
    return std::bit_cast<double>(bits | std::bit_cast<std::uint64_t>(rough::base)) - rough::bias;
}
inline double rough_exp2(double x) {
    return std::bit_cast<double>(std::bit_cast<std::uint64_t>(x + rough::bias) << rough::shift);
}

}  // namespace saltus::detail
