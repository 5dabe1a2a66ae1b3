#include "engine/plot/variable_panel.hpp"

#include "engine/plot/colours.hpp"
#include "engine/plot/name_indices.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// More lines than this cannot be told apart by their colours.
constexpr int most_lines = 12;

/// The x and y of 50 discs are two bands of 50 rows, and not 100 stripes.
std::vector<int> with_short_dimension_outside(const Structure& model, std::vector<int> entries) {
    const std::vector<long> first = indices_in(model.variables[entries.front()].name);
    const std::vector<long> last = indices_in(model.variables[entries.back()].name);
    if (first.size() < 2 || last.size() != first.size() || last.back() - first.back() >= last.front() - first.front())
        return entries;
    std::map<long, std::vector<int>> bands;
    for (const int entry : std::exchange(entries, {})) {
        const std::vector<long> indices = indices_in(model.variables[entry].name);
        bands[indices.empty() ? 0 : indices.back()].push_back(entry);
    }
    for (const auto& band : bands) entries.insert(entries.end(), band.second.begin(), band.second.end());
    return entries;
}

/// Takes the jumps out of a line, and gives them dashed.
Series split_off_jumps(Series& line, const Options& options) {
    Series jumps{.style = Series::Style::dashed, .colour = line.colour, .heat = line.heat};
    for (int i = 1; i < count(line.spots); ++i) {
        const Spot before = line.spots[i - 1];
        if (line.spots[i].x > before.x || !is_jump(before.y, line.spots[i].y, options)) continue;
        jumps.spots.insert(jumps.spots.end(), {{before.x, before.y}, line.spots[i]});
        line.spots[i].joined = false;
    }
    return jumps;
}

}  // namespace

VariablePanel::VariablePanel(const Compiled& compiled, const Overlay& overlay, const TimeWindow& window,
                             std::vector<std::string>& omissions)
    : compiled_(compiled), name_(joined(names_of(overlay))) {
    const bool is_map = overlay.size() == 1 && count(overlay[0].variables) > most_lines;
    for (const NamedEntries& entries : overlay) {
        const std::vector<int> kept =
            spaced_evenly(with_short_dimension_outside(*compiled.model, entries.variables),
                          is_map ? TimeGrid::most_rows : most_lines, "entries of " + entries.name, omissions);
        variables_.insert(variables_.end(), kept.begin(), kept.end());
    }
    if (is_map) grid_.emplace(window, 2 * count(variables_));
    else lines_.resize(variables_.size());
    last_values_.resize(variables_.size());
}

void VariablePanel::add(double t, const Vector& values) {
    for (int k = 0; k < count(lines_); ++k) lines_[k].add(t, values[variables_[k]]);
    if (!grid_) return;
    const auto integrate = [&](std::span<double> sums, double middle, double length) {
        const double share = (middle - last_time_) / (t - last_time_);
        for (std::size_t k = 0; k < variables_.size(); ++k) {
            const double value = last_values_[k] + share * (values[variables_[k]] - last_values_[k]);
            if (!std::isfinite(value)) continue;
            sums[2 * k] += length * value;
            sums[2 * k + 1] += length;
        }
    };
    if (t > last_time_) grid_->spread(last_time_, t, integrate);
    last_time_ = t;
    for (int k = 0; k < count(variables_); ++k) last_values_[k] = values[variables_[k]];
}

// The unit and the text, each only if all the variables have the same.
About VariablePanel::shared_about() const {
    About shared = about_name(compiled_, compiled_.model->variables[variables_[0]].name);
    for (const int variable : variables_) {
        const About own = about_name(compiled_, compiled_.model->variables[variable].name);
        if (own.unit != shared.unit) shared.unit.clear();
        if (own.text != shared.text) shared.text.clear();
    }
    return shared;
}

Chart VariablePanel::line_chart(int colour, double height) {
    // The palette has no more, but for grey. Past it the lines follow the heat scale, less its ends, which vanish on
    // one of the two backgrounds.
    constexpr int colours = palette_size - 1;
    constexpr std::array heats{0.28, 0.9};
    constexpr double height_for_several = 150;
    const About shared = shared_about();
    const int lines = count(lines_);
    Chart chart{.title = shared.text,
                .y = {.label = name_, .unit = shared.unit},
                .height = lines > 1 ? height_for_several : height};
    for (int k = 0; k < lines; ++k) {
        const std::string& name = compiled_.model->variables[variables_[k]].name;
        const About own = about_name(compiled_, name);
        chart.series.push_back({.name = name,
                                .colour = (lines > 1 ? k : colour) % colours,
                                .spots = lines_[k].finish(),
                                .heat = lines > colours ? std::lerp(heats[0], heats[1], k / (lines - 1.0)) : -1,
                                .unit = own.unit,
                                .text = shared.text.empty() ? own.text : ""});
    }
    for (int k = 0; k < lines; ++k) chart.series.push_back(split_off_jumps(chart.series[k], compiled_.options));
    if (lines == 1) chart.series.back().name = "jump";
    return chart;
}

Chart VariablePanel::heat_map() {
    std::vector<std::string> rows;
    rows.reserve(variables_.size());
    for (const int variable : variables_) rows.push_back(compiled_.model->variables[variable].name);
    const About shared = shared_about();
    return {.title = shared.text,
            .heat = {.label = name_, .unit = shared.unit},
            .raster = grid_->raster(std::move(rows), [](std::span<double> sums, std::size_t row) {
                return sums[2 * row] / sums[2 * row + 1];
            })};
}

Chart VariablePanel::finish(int colour, double height) { return grid_ ? heat_map() : line_chart(colour, height); }

}  // namespace saltus::detail
