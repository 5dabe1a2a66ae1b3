#include "engine/plot/raster_svg.hpp"

#include "engine/output/markup.hpp"
#include "engine/plot/colours.hpp"
#include "hybrid/support/basics.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

/// The eye sees no steps between this many, and neighbouring cells often share one, which keeps the file small.
constexpr int heat_levels = 64;
constexpr int no_shade = -1;

int shade_of_cell(double value, const Raster& raster, const Axis& heat) {
    if (!std::isfinite(value)) return no_shade;
    if (!raster.categories.empty()) return static_cast<int>(value);
    const double share = std::fmin(std::fmax((value - heat.low) / (heat.high - heat.low), 0), 1);
    return static_cast<int>(std::lround(share * (heat_levels - 1)));
}

/// For each shade, a stroke along each run of its cells. The unit is a cell.
std::vector<std::string> strokes_by_shade(const Raster& raster, const Axis& heat, int columns) {
    std::vector<std::string> paths(raster.categories.empty() ? heat_levels : raster.categories.size());
    for (int row = 0; row < count(raster.rows); ++row) {
        const auto shade_at = [&](int column) {
            return shade_of_cell(raster.cells[row * columns + column], raster, heat);
        };
        std::vector<int> pens(paths.size());
        for (int begin = 0, end = 0; begin < columns; begin = end) {
            const int shade = shade_at(begin);
            while (end < columns && shade_at(end) == shade) ++end;
            if (shade == no_shade) continue;
            const int pen = std::exchange(pens[shade], end);
            paths[shade] += pen == 0 ? concat('M', begin, ' ', row) : concat('m', begin - pen, " 0");
            paths[shade] += concat('h', end - begin);
        }
    }
    return paths;
}

/// Has as many digits as tell one level from the next.
std::string level_in_words(int level, const Raster& raster, const Axis& heat) {
    const double step = (heat.high - heat.low) / (heat_levels - 1);
    const double value = heat.low + level * step;
    const double last_digit = std::pow(10, std::floor(std::log10(step)));
    const double shown =
        raster.is_count ? std::round(value) : (step > 0 ? std::round(value / last_digit) * last_digit : value);
    return concat(rounded(shown + 0.0, 12), heat.unit.empty() ? "" : " ", heat.unit);
}

}  // namespace

Axis fitted_heat(Axis heat, const Raster& raster) {
    // Means of a constant differ by their rounding, which must not be spread over the whole scale.
    constexpr double rounding = 1e-12;
    heat.low = infinity;
    heat.high = -infinity;
    for (const double value : raster.cells) {
        if (!std::isfinite(value)) continue;
        heat.low = std::min(heat.low, value);
        heat.high = std::max(heat.high, value);
    }
    if (heat.low > heat.high) heat.low = heat.high = 0;
    if (heat.high - heat.low <= rounding * std::abs(heat.high)) heat.low = heat.high;
    // The ends of the scale are faint on one background or the other, and a lone event must show on both.
    if (raster.is_count) heat = {heat.label, false, 0, std::max(heat.high, 2.0)};
    return heat;
}

std::string draw_raster(const Raster& raster, const Axis& heat, double left, double right, double height,
                        bool has_names) {
    const int columns = count(raster.cells) / count(raster.rows);
    if (columns == 0 || !std::isfinite(right - left)) return "";
    const double row_height = height / count(raster.rows);
    std::string group =
        concat("<g class='cells' shape-rendering='crispEdges' transform='matrix(",
               joined(std::array{(right - left) / columns, 0.0, 0.0, -row_height, left, height - row_height / 2}, " "),
               ")'>\n");
    if (has_names)
        for (const std::string& row : raster.rows) group += concat("<desc>", markup_text(row), "</desc>");
    const std::vector<std::string> paths = strokes_by_shade(raster, heat, columns);
    const bool is_heat = raster.categories.empty();
    for (int shade = 0; shade < count(paths); ++shade)
        if (!paths[shade].empty())
            group += concat("<path data-name='",
                            markup_text(is_heat ? level_in_words(shade, raster, heat) : raster.categories[shade]),
                            "' stroke='", is_heat ? heat_colour(shade / (heat_levels - 1.0)) : palette_colour(shade),
                            "' d='", paths[shade], "'/>\n");
    return group + "</g>\n";
}

}  // namespace saltus::detail
