#include "engine/plot/svg.hpp"

#include "engine/output/markup.hpp"
#include "engine/plot/colours.hpp"
#include "engine/plot/raster_svg.hpp"
#include "engine/plot/scale.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/basics.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

constexpr double figure_width = 900;
constexpr double letter_width = 7;
constexpr double line_height = 18;
/// In letters. A longer name would leave the charts too little room.
constexpr std::size_t longest_lane = 34;
constexpr std::size_t longest_label = 60;

constexpr std::string_view svg_style =
    "<style>.saltus{font:12px sans-serif;fill:#222}.saltus .paper{fill:#fff}.saltus .frame{fill:none;stroke:#888}"
    ".saltus .grid{stroke:#888;stroke-opacity:.18}.saltus .rule{stroke:#888;stroke-opacity:.4}"
    ".saltus path{vector-effect:non-scaling-stroke;stroke-linejoin:round}.saltus .cells path{vector-effect:none}"
    "@media(prefers-color-scheme:dark){.saltus{fill:#ddd}.saltus .paper{fill:#16181d}}</style>\n";

std::string paint(const Series& series, Series::Style style) {
    const std::string colour = series.heat >= 0 ? heat_colour(series.heat) : palette_colour(series.colour);
    const std::string stroke =
        concat("stroke='", colour, "' fill='", style == Series::Style::boxes ? colour : "none", "' stroke-width=");
    switch (style) {
        case Series::Style::boxes: return stroke + "'1'";
        case Series::Style::dashed: return stroke + "'1.1' stroke-dasharray='3 3'";
        case Series::Style::dots: return stroke + "'7' stroke-linecap='round'";
        case Series::Style::specks: return stroke + "'1.6' stroke-linecap='round'";
        default: return stroke + (series.colour < palette_size ? "'1.6'" : "'1.6' stroke-dasharray='8 3'");
    }
}

std::vector<Series::Style> layers_of(const Series& series) {
    if (series.style == Series::Style::line_and_dots) return {Series::Style::line, Series::Style::dots};
    return {series.style};
}

std::string shortened(const std::string& words, std::size_t most) {
    std::size_t end = 0;
    for (std::size_t letters = 0; end < words.size() && letters < most; ++letters) end += letter_at(words, end).bytes;
    return end < words.size() ? words.substr(0, end) + "…" : words;
}

/// The name gives way to the unit, where both do not fit.
std::string with_unit(const std::string& name, const std::string& unit, std::size_t most) {
    // Enough of a name to know it by.
    constexpr std::size_t fewest = 4;
    if (unit.empty()) return shortened(name, most);
    const std::string tail = concat(" (", shortened(unit, most - fewest), ')');
    return shortened(name, std::max(most, letter_count(tail) + fewest) - letter_count(tail)) + tail;
}

bool has_named_rows(const Chart& chart) { return !chart.raster.rows.empty() && !chart.counts_rows; }

class Canvas {
public:
    Canvas(const Figure& figure, bool zoomable) : is_zoomable_(zoomable), precision_(zoomable ? 1e4 : 1e1) {
        for (const Chart& chart : figure.charts)
            for (const std::string& name : has_named_rows(chart) ? chart.raster.rows : chart.lanes)
                margin_ = std::max(margin_, width_of(shortened(name, longest_lane)) + 20);
        if (!figure.title.empty())
            text(margin_, top_ += 22, shortened(figure.title, 90), "font-size='16' font-weight='bold'");
        if (!figure.note.empty()) text(margin_, top_ += line_height, shortened(figure.note, 125));
        for (const Chart& chart : figure.charts) draw(chart);
        for (const std::string& omission : figure.omissions) draw_footnote(omission);
    }

    std::string finish() const {
        return concat("<svg xmlns='http://www.w3.org/2000/svg' class='saltus' width='", figure_width, "' height='",
                      top_ + 8, "' viewBox='0 0 ", figure_width, ' ', top_ + 8, "'>\n", svg_style,
                      "<rect class='paper' width='100%' height='100%'/>\n", body_, "</svg>\n");
    }

private:
    static double width_of(const std::string& words) { return letter_width * static_cast<double>(letter_count(words)); }
    double snap(double pixels) const { return std::round(pixels * precision_) / precision_; }

    void text(double x, double y, const std::string& words, std::string_view more = {}) {
        body_ += concat("<text x='", snap(x), "' y='", snap(y), "' ", more, '>', markup_text(words), "</text>\n");
    }

    void draw_footnote(std::string words) {
        const auto room = static_cast<std::size_t>((figure_width - margin_) / letter_width);
        while (!words.empty()) {
            const std::size_t end = words.size() > room ? std::min(words.rfind(' ', room), words.size()) : words.size();
            text(margin_, top_ += line_height, shortened(words.substr(0, end), room), "class='omission' opacity='.75'");
            words.erase(0, end + 1);
        }
    }

    /// Returns where the next key goes.
    double draw_key(const Series& series, const std::string& name, double x) {
        if (x + width_of(name) + 28 > figure_width) {
            x = margin_;
            top_ += line_height;
        }
        for (const Series::Style style : layers_of(series)) {
            const bool dot = style == Series::Style::dots || style == Series::Style::specks;
            body_ += concat("<path ", paint(series, style), " d='M", x + (dot ? 10 : 0), ' ', top_ - 4,
                            dot ? "h0" : (style == Series::Style::boxes ? "m0 -4h20v8h-20z" : "h20"), "'/>");
        }
        text(x + 25, top_, name);
        return x + width_of(name) + 42;
    }

    void draw_legend(const Chart& chart) {
        constexpr std::size_t longest_key = 44;
        double x = infinity;
        for (const Series& series : chart.series)
            if (!series.name.empty() && !series.spots.empty())
                x = draw_key(series,
                             with_unit(concat(series.name, series.text.empty() ? "" : ": ", series.text),
                                       chart.y.unit.empty() ? series.unit : "", longest_key),
                             x);
        for (int k = 0; k < count(chart.raster.categories); ++k)
            x = draw_key({.style = Series::Style::boxes, .colour = k},
                         shortened(chart.raster.categories[k], longest_key), x);
    }

    void draw_heat_scale(const Axis& axis) {
        constexpr int steps = 50;
        top_ += line_height;
        const std::string label = with_unit(axis.label, axis.unit, longest_lane);
        const double left = margin_ + width_of(label) + 90;
        text(margin_, top_, label);
        text(left - 6, top_, rounded(axis.low, 4), "text-anchor='end'");
        for (int k = 0; k < steps; ++k)
            body_ += concat("<rect x='", left + 4 * k, "' y='", top_ - 10, "' width='4.5' height='12' fill='",
                            heat_colour(k / (steps - 1.0)), "'/>");
        text(left + 4 * steps + 6, top_, rounded(axis.high, 4));
    }

    std::string path_of(const Series& series, Series::Style style, const Scale& x, const Scale& y) const {
        std::string path;
        bool pen_down = false;
        for (int k = 0; k < count(series.spots); ++k) {
            const Spot& spot = series.spots[k];
            const double across = snap(width_ * x.share(spot.x));
            const double down = snap(height_ * (1 - y.share(spot.y)));
            const bool was_down = std::exchange(pen_down, std::isfinite(across + down));
            if (!pen_down) continue;
            if (style == Series::Style::boxes && k % 2 == 1)
                path += was_down
                            ? concat('H', across, 'V', down, 'H', snap(width_ * x.share(series.spots[k - 1].x)), 'z')
                            : "";
            else if (style == Series::Style::dots || style == Series::Style::specks)
                path += concat('M', across, ' ', down, "h0");
            else path += concat(spot.joined && was_down ? 'L' : 'M', across, ' ', down);
        }
        return path;
    }

    void draw_ticks(const Chart& chart, const Scale& x, const Scale& y) {
        body_ += "<g class='ticks'>";
        const int digits = static_cast<int>(std::log10(1 + std::abs(x.high()) / (x.high() - x.low())));
        for (const Tick& tick : x.ticks(std::max(3, static_cast<int>(width_) / (70 + 8 * digits)))) {
            const double across = snap(width_ * x.share(tick.value));
            body_ += concat("<path class='grid' d='M", across, " 0v", height_, "'/>");
            if (!chart.x.label.empty()) text(across, height_ + 15, tick.label, "text-anchor='middle'");
        }
        for (const Tick& tick : chart.lanes.empty() && !has_named_rows(chart) ? y.ticks(static_cast<int>(height_) / 24)
                                                                              : std::vector<Tick>{}) {
            const double down = snap(height_ * (1 - y.share(tick.value)));
            body_ += concat("<path class='grid' d='M0 ", down, 'h', width_, "'/>");
            text(-6, down + 4, tick.label, "text-anchor='end'");
        }
        body_ += "</g>";
        for (int k = 0; k < count(chart.lanes); ++k)
            text(-6, height_ * (1 - y.share(k)) + 4, shortened(chart.lanes[k], longest_lane), "text-anchor='end'");
        if (has_named_rows(chart)) draw_row_names(chart.raster.rows);
    }

    /// The first, the last, and as many between as there is room for.
    void draw_row_names(const std::vector<std::string>& rows) {
        const int gaps = count(rows) - 1;
        int stride = 1;
        while (stride * height_ / count(rows) < line_height) stride += stride < 5 ? 1 : 5;
        for (int row = 0; row <= gaps; ++row) {
            if (row < gaps && (row % stride != 0 || 3 * (gaps - row) < 2 * stride)) continue;
            const double down = snap(height_ * (1 - (row + 0.5) / count(rows)));
            body_ += concat("<path stroke='#888' d='M-4 ", down, "h4'/>");
            text(-6, down + 4, shortened(rows[row], longest_lane), "text-anchor='end'");
        }
    }

    void draw(const Chart& chart) {
        const bool laned = !chart.lanes.empty();
        if (!chart.title.empty())
            text(margin_, top_ += line_height + 4, shortened(chart.title, 100), "font-weight='bold'");
        draw_legend(chart);
        const Raster& raster = chart.raster;
        const Axis heat = raster.rows.empty() ? chart.heat : fitted_heat(chart.heat, raster);
        if (!heat.label.empty()) draw_heat_scale(heat);
        top_ += 8;
        height_ = laned ? line_height * count(chart.lanes) : chart.height;
        if (has_named_rows(chart)) height_ = height_of_rows(count(raster.rows));
        width_ = chart.square ? height_ : figure_width - margin_ - 44;
        const Scale x(chart.x, chart.series, &Spot::x);
        const Scale y(laned ? Axis{.low = count(chart.lanes) - 0.5, .high = -0.5} : chart.y, chart.series, &Spot::y);
        body_ += concat("<g class='chart' transform='translate(", margin_, ' ', top_, ")' data-range='",
                        joined(std::array{x.low(), x.high(), y.low(), y.high()}, " "), "' data-kind='",
                        chart.x.logarithmic ? "logx " : "", chart.y.logarithmic ? "logy " : "",
                        chart.stacked ? "stacked " : "", chart.counts_rows ? "index " : "",
                        laned || has_named_rows(chart) ? "lanes" : "", "' data-x='", markup_text(chart.x.label),
                        "' data-y='", markup_text(chart.y.label), "' data-x-unit='", markup_text(chart.x.unit),
                        "' data-y-unit='", markup_text(chart.y.unit), "' data-heat='", markup_text(heat.label), "'>\n");
        draw_ticks(chart, x, y);
        const std::string size = concat("width='", width_, "' height='", height_, '\'');
        body_ += concat("<svg class='view' ", size, " viewBox='0 0 ", width_, ' ', height_,
                        "' preserveAspectRatio='none'>\n");
        if (!raster.rows.empty())
            body_ += draw_raster(raster, heat, width_ * x.share(raster.from), width_ * x.share(raster.to), height_,
                                 is_zoomable_);
        for (const double rule : chart.rules)
            body_ += concat("<path class='rule' d='M", snap(width_ * x.share(rule)), " 0v", height_, "'/>");
        // The first series is the main one, and goes on top.
        for (auto series = chart.series.rbegin(); series != chart.series.rend(); ++series)
            for (const Series::Style style : layers_of(*series))
                body_ += concat("<path class='series' data-name='", markup_text(series->name), "' ",
                                series->unit.empty() ? "" : concat("data-unit='", markup_text(series->unit), "' "),
                                paint(*series, style), " d='", path_of(*series, style, x, y), "'/>\n");
        body_ += concat("</svg><rect class='frame' ", size, "/>\n");
        text(-height_ / 2, -68,
             with_unit(chart.y.label, chart.y.unit, static_cast<std::size_t>(height_ / letter_width)),
             "transform='rotate(-90)' text-anchor='middle'");
        text(width_ / 2, height_ + 32, with_unit(chart.x.label, chart.x.unit, longest_label), "text-anchor='middle'");
        body_ += "</g>\n";
        top_ += height_ + (chart.x.label.empty() ? 0 : 38);
    }

    bool is_zoomable_;
    double precision_;
    double margin_ = 84;
    double top_ = 0;
    double width_ = 0;
    double height_ = 0;
    std::string body_;
};

}  // namespace

std::string draw_svg(const Figure& figure, bool zoomable) { return Canvas(figure, zoomable).finish(); }

}  // namespace saltus::detail
