#include "engine/plot/stability_picture.hpp"

namespace saltus::detail {

Figure stability_picture(StabilityProbe& probe, const std::string& method) {
    constexpr int rows = 120;
    constexpr int columns = 100;
    const double limit = probe.real_limit();
    const double reach = limit == -infinity ? 20 : std::max(1.2, -1.15 * limit);
    const double left = limit == -infinity ? -reach / 2 : -1.4 * reach;
    Series region{"stable", Series::Style::boxes, 5};
    for (int row = 0; row < rows; ++row) {
        const double y = reach * (row + 0.5) / rows;
        bool inside = false;
        double entered = left;
        for (int column = 0; column <= columns + 1; ++column) {
            double x = left + 2 * reach * column / columns;
            if ((column <= columns && probe.is_stable({x, y})) == inside) continue;
            for (int halving = 1; halving <= 4; ++halving)
                if (const double nearer = x - std::ldexp(2 * reach / columns, -halving);
                    probe.is_stable({nearer, y}) != inside)
                    x = nearer;
            for (const int half : {-1, 1})
                if (inside)
                    region.spots.insert(region.spots.end(),
                                        {{entered, half * reach * row / rows}, {x, half * reach * (row + 1) / rows}});
            entered = x;
            inside = !inside;
        }
    }
    const Series axes{
        "", Series::Style::dashed, 6, {{left, 0}, {left + 2 * reach, 0, true}, {0, -reach}, {0, reach, true}}};
    return {"Stability region of " + method,
            "Measured by running the method on y' = λ y with the step h.",
            {{.x = {"Re(h λ)", false, left, left + 2 * reach},
              .y = {"Im(h λ)", false, -reach, reach},
              .series = {axes, region},
              .height = 520,
              .square = true}}};
}

}  // namespace saltus::detail
