#include "engine/plot/mode_panels.hpp"

#include "engine/output/csv.hpp"
#include "engine/plot/colours.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

namespace {

/// The last is grey, and stands for all other modes.
constexpr std::size_t mode_shades = palette_size;

}  // namespace

ModePanels::ModePanels(const Structure& model, const TimeWindow& window, std::vector<std::string>& omissions)
    : model_(model) {
    // Each takes 70 pixels or more, so this many are as tall as a raster of hundreds, twice over.
    constexpr int most_with_lanes = 6;
    std::vector<int> all;
    std::map<std::string, int> sizes;
    for (int a = 0; a < count(model.automata); ++a) {
        if (model.automata[a].modes.empty()) continue;
        all.push_back(a);
        ++sizes[without_indices(model.automata[a].name)];
    }
    // A supervisor keeps its lanes beside an array of parts.
    const auto stands_alone = [&](int a) { return sizes[without_indices(model.automata[a].name)] == 1; };
    const bool keeps_loners = std::ranges::count_if(all, stands_alone) <= most_with_lanes;
    std::vector<int> crowd;
    for (const int a : all) {
        if (count(all) <= most_with_lanes || (keeps_loners && stands_alone(a))) few_.push_back({a});
        else crowd.push_back(a);
    }
    for (const int a : spaced_evenly(crowd, TimeGrid::most_rows, "automata", omissions)) crowd_.push_back({a});
    if (!crowd_.empty()) grid_.emplace(window, static_cast<int>(mode_shades * crowd_.size()));
}

std::vector<int> ModePanels::automata() const {
    std::vector<int> read;
    for (const auto* group : {&few_, &crowd_})
        for (const Followed& followed : *group) read.push_back(followed.automaton);
    return read;
}

// Returns whether the mode has changed.
bool ModePanels::follow(Followed& followed, const Row& row) const {
    const std::array modes{row.modes[2 * followed.automaton], row.modes[2 * followed.automaton + 1]};
    if (std::exchange(followed.modes, modes) == modes) return false;
    followed.mode = mode_in_row(model_, row, followed.automaton);
    return true;
}

int ModePanels::shade_of(const std::string& mode) {
    if (!contains(shades_, mode) && shades_.size() < mode_shades)
        shades_.push_back(shades_.size() + 1 < mode_shades ? mode : "(others)");
    return static_cast<int>(std::find(shades_.begin(), shades_.end() - 1, mode) - shades_.begin());
}

void ModePanels::add(double from, double to, const Row& row) {
    for (Followed& followed : few_) {
        follow(followed, row);
        followed.lanes.add(followed.mode, from, to);
    }
    if (!grid_) return;
    for (Followed& followed : crowd_)
        if (follow(followed, row)) followed.shade = shade_of(followed.mode);
    grid_->spread(from, to, [this](std::span<double> times, double /*middle*/, double length) {
        for (std::size_t k = 0; k < crowd_.size(); ++k) times[mode_shades * k + crowd_[k].shade] += length;
    });
}

void ModePanels::finish(std::vector<Chart>& charts) {
    for (const Followed& followed : few_) {
        if (followed.lanes.empty()) continue;
        Chart& chart = charts.emplace_back(followed.lanes.chart(mode_column(model_.automata[followed.automaton])));
        // A mode has the colour that its name has in the raster, and the others come after those.
        for (int k = 0; k < count(chart.lanes); ++k)
            chart.series[k].colour = contains(shades_, chart.lanes[k]) ? shade_of(chart.lanes[k]) : count(shades_) + k;
    }
    if (shades_.empty()) return;
    std::vector<std::string> rows;
    rows.reserve(crowd_.size());
    for (const Followed& followed : crowd_) rows.push_back(model_.automata[followed.automaton].name);
    Raster raster = grid_->raster(std::move(rows), [](std::span<double> all, int row) {
        const std::span times = all.subspan(mode_shades * row, mode_shades);
        const auto longest = std::ranges::max_element(times);
        return *longest > 0 ? static_cast<double>(longest - times.begin()) : not_a_number;
    });
    raster.categories = shades_;
    charts.push_back({.title = "modes", .raster = std::move(raster)});
}

}  // namespace saltus::detail
