#pragma once

// Random numbers that need no state: each is a hash of all that it depends on.

#include <bit>
#include <cstdint>

namespace saltus::detail {

/// The finaliser of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014).
constexpr std::uint64_t mixed(std::uint64_t bits) {
    bits += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31U);
}

/// In (0, 1).
constexpr double unit_of(std::uint64_t bits) { return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52; }

/// A number in (0, 1) for each pair. It can be the `stream` of a further one.
inline double draw_from(double stream, double number) {
    return unit_of(
        mixed(mixed(std::bit_cast<std::uint64_t>(stream + 0.0)) + std::bit_cast<std::uint64_t>(number + 0.0)));
}

}  // namespace saltus::detail
