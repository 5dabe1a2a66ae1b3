#include "engine/analysis/branch_picture.hpp"

#include "engine/plot/captions.hpp"
#include "engine/plot/colours.hpp"
#include "engine/plot/thinning.hpp"
#include "engine/text/csv_table.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/source.hpp"

namespace saltus::detail {

namespace {

/// With the period and the modulus, they fill a screen.
constexpr int most_state_charts = 2;
constexpr int grey = palette_size - 1;

/// Whether a quantity changes along the branch by more than its error could.
bool varies_along(const std::vector<Orbit>& orbits, const std::function<double(const Orbit&)>& quantity) {
    constexpr double least_relative = 1e-6;
    constexpr double least_absolute = 1e-10;
    const auto [low, high] = std::ranges::minmax(orbits, {}, quantity);
    return quantity(high) - quantity(low) > least_absolute + least_relative * std::abs(quantity(high));
}

}  // namespace

BranchPicture::BranchPicture(const OrbitStudy& study, const std::string& sweep)
    : result_(study.result()), compiled_(study.compiled()) {
    // As many as a sweep's own picture keeps.
    constexpr std::size_t most_specks = 12'000;
    if (sweep.empty()) return;
    std::vector<std::string> columns{result_.parameter};
    std::copy_n(result_.names.begin(), std::min(result_.states, most_state_charts), std::back_inserter(columns));
    // A run that fails, or never meets the event, has a row with no values.
    const NumberTable table =
        read_columns(read_text_file(sweep, limits::table_bytes), sweep, columns, /*has_gaps=*/true);
    for (int k = 1; k < count(columns); ++k) {
        InkedPlane plane(most_specks);
        for (int row = 0; row < count(table.lines); ++row)
            if (std::isfinite(table.columns[k][row])) plane.add({table.columns[0][row], table.columns[k][row]});
        backdrops_.push_back(plane.finish());
    }
}

Chart BranchPicture::chart_of(Axis axis, const std::function<double(const Orbit&)>& quantity) const {
    Chart chart{.x = axis_for(compiled_, result_.parameter), .y = std::move(axis), .height = 240, .stacked = true};
    std::map<Bifurcation::Kind, std::vector<Spot>> marks;
    for (const Bifurcation& point : result_.points)
        marks[point.kind].push_back({point.orbit.value, quantity(point.orbit)});
    for (const auto& [kind, spots] : marks)
        chart.series.push_back({concat(to_string(kind), spots.size() == 1 ? " at " + rounded(spots[0].x, 5) : ""),
                                Series::Style::dots, 1 + static_cast<int>(kind), spots});
    // Past the palette the colours come again, dashed.
    std::array lines{Series{"stable", Series::Style::line, 0}, Series{"unstable", Series::Style::line, palette_size}};
    const std::vector<Orbit>& orbits = result_.orbits;
    const auto is_point = [&](const Orbit& orbit) {
        return std::ranges::any_of(result_.points,
                                   [&](const Bifurcation& point) { return point.orbit.value == orbit.value; });
    };
    const Series* last = nullptr;
    for (int k = 1; k < count(orbits); ++k) {
        // A bifurcation is on the edge, and so the other end of a piece says which it is.
        Series& line = lines[orbits[is_point(orbits[k]) ? k - 1 : k].is_stable ? 0 : 1];
        if (std::exchange(last, &line) != &line) line.spots.push_back({orbits[k - 1].value, quantity(orbits[k - 1])});
        line.spots.push_back({orbits[k].value, quantity(orbits[k]), true});
    }
    if (orbits.size() == 1)
        chart.series.push_back({"orbit", Series::Style::dots, 0, {{orbits[0].value, quantity(orbits[0])}}});
    chart.series.insert(chart.series.end(), lines.begin(), lines.end());
    return chart;
}

Figure BranchPicture::draw() const {
    Figure figure{compiled_.document->spec().title,
                  result_.status == OrbitResult::Status::interrupted ? "Interrupted." : ""};
    std::vector<std::string> undrawn;
    for (int k = 0; k < result_.states; ++k) {
        const auto value = [k](const Orbit& orbit) { return orbit.values[k]; };
        // The state that a guard or a reset fixes is the same at every return.
        const bool is_last_chance = figure.charts.empty() && k == result_.states - 1;
        const bool is_wanted =
            backdrops_.empty() ? is_last_chance || varies_along(result_.orbits, value) : k < count(backdrops_);
        if (!is_wanted || count(figure.charts) == most_state_charts) {
            undrawn.push_back(result_.names[k]);
            continue;
        }
        figure.charts.push_back(chart_of(axis_for(compiled_, result_.names[k]), value));
        if (!backdrops_.empty())
            figure.charts.back().series.push_back({"sweep", Series::Style::specks, grey, backdrops_[k]});
    }
    if (backdrops_.empty()) {
        // A modulus this large would flatten all that happens near 1.
        constexpr double highest_modulus = 4;
        const auto period = [](const Orbit& orbit) { return orbit.period; };
        if (varies_along(result_.orbits, period)) figure.charts.push_back(chart_of({"period"}, period));
        Chart& moduli = figure.charts.emplace_back(chart_of({"largest modulus"}, &Orbit::largest_modulus));
        const auto [left, right] = std::ranges::minmax(result_.orbits, {}, &Orbit::value);
        moduli.series.push_back({"", Series::Style::dashed, grey, {{left.value, 1}, {right.value, 1, true}}});
        if (std::ranges::max(result_.orbits, {}, &Orbit::largest_modulus).largest_modulus() > highest_modulus &&
            std::ranges::any_of(result_.orbits, &Orbit::is_stable))
            moduli.y.high = highest_modulus;
        for (Chart& chart : figure.charts) chart.height = 160;
    }
    // One legend serves for all.
    for (Chart& chart : std::span(figure.charts).subspan(1))
        for (Series& series : chart.series) series.name.clear();
    if (!result_.message.empty()) figure.omissions.push_back(concat('T', result_.message.substr(1), '.'));
    if (!undrawn.empty()) figure.omissions.push_back(not_drawn(undrawn));
    return figure;
}

}  // namespace saltus::detail
