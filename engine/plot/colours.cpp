#include "engine/plot/colours.hpp"

#include <cmath>

#include "hybrid/support/message.hpp"

namespace saltus::detail {

std::string palette_colour(int number) {
    // Okabe and Ito's colours, less the yellow and the black, which vanish on one of the two backgrounds.
    constexpr std::array<const char*, palette_size> palette{"#1a82c2", "#d55e00", "#009e73", "#cc79a7",
                                                            "#e69f00", "#56b4e9", "#8c8c8c"};
    return palette[number % palette_size];
}

std::string heat_colour(double heat) {
    // Five points of the viridis scale.
    constexpr std::array<std::array<double, 3>, 5> stops{
        {{68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}}};
    const int below = std::min(3, static_cast<int>(4 * heat));
    std::array<long, 3> channels{};
    for (int k = 0; k < 3; ++k)
        channels[k] = std::lround(std::lerp(stops[below][k], stops[below + 1][k], 4 * heat - below));
    return concat("rgb(", joined(channels, ","), ')');
}

}  // namespace saltus::detail
