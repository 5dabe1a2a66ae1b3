#include "engine/sweep/sweep_picture.hpp"

#include "engine/plot/captions.hpp"

namespace saltus::detail {

namespace {

/// The run's number, its status, its time and its events.
constexpr int fixed_cells = 4;

/// A tile for each value that a name takes, or even ones if it takes too many.
Vector tile_edges(const SweepPlan& plan, int name) {
    constexpr std::uint64_t most_samples = 200'000;
    constexpr int most_tiles = 150;
    Vector middles;
    Vector values;
    for (std::uint64_t sample = 0; sample < std::min(plan.size(), most_samples); ++sample) {
        // A prime stride visits every place of a grid's axes.
        plan.values(plan.size() <= most_samples ? sample : sample * 2'147'483'647 % plan.size(), values);
        middles.push_back(values[name]);
    }
    std::sort(middles.begin(), middles.end());
    middles.erase(std::unique(middles.begin(), middles.end()), middles.end());
    if (middles.size() == 1) return {middles[0] - 0.5, middles[0] + 0.5};
    if (count(middles) > most_tiles) {
        const int tiles =
            static_cast<int>(std::clamp(std::sqrt(static_cast<double>(plan.size())) / 2, 2.0, 1.0 * most_tiles));
        const Vector all = std::exchange(middles, {});
        for (int k = 0; k < tiles; ++k) middles.push_back(std::lerp(all.front(), all.back(), (k + 0.5) / tiles));
    }
    Vector edges{1.5 * middles[0] - 0.5 * middles[1]};
    for (int k = 1; k < count(middles); ++k) edges.push_back(0.5 * (middles[k - 1] + middles[k]));
    edges.push_back(2 * middles.back() - edges.back());
    return edges;
}

}  // namespace

SweepPicture::SweepPicture(const Sweep& sweep)
    : sweep_(sweep), is_map_(sweep.plan.names().size() > 1 && sweep.request.at_event.empty()) {
    if (sweep.is_section()) section_.emplace(sweep);
    else choose_drawn();
    if (!is_map_) return;
    edges_ = {tile_edges(sweep.plan, 0), tile_edges(sweep.plan, 1)};
    tiles_.assign((edges_[0].size() - 1) * (edges_[1].size() - 1), {Vector(drawn_.size()), Vector(drawn_.size())});
}

// Measures are what their author wants to know of a run. At an event they are not yet complete.
void SweepPicture::choose_drawn() {
    const Structure& model = *sweep_.compiled.model;
    const std::string& event = sweep_.request.at_event;
    // About a screen's height. A bifurcation diagram has many more spots.
    const std::size_t most_charts = event.empty() ? 4 : 2;
    const auto offer = [&](const std::string& name, const std::string& caption, int column, bool is_wanted) {
        if (is_wanted && drawn_.size() < most_charts)
            drawn_.push_back({name, caption, count(sweep_.plan.names()) + fixed_cells + column});
        else undrawn_.push_back(name);
    };
    for (int m = 0; m < count(model.measures) && !model.measures[m].is_requirement(); ++m)
        offer(model.measures[m].name, model.measures[m].name, count(sweep_.columns) + m, event.empty());
    const bool has_measures = !drawn_.empty();
    for (int k = 0; k < count(sweep_.columns); ++k) {
        const std::string& name = model.variables[sweep_.columns[k]].name;
        offer(name, event.empty() ? "final " + name : concat(name, " at each ", in_quotes(event)), k, !has_measures);
    }
}

void SweepPicture::add(std::string_view rows) {
    Vector cells(section_ ? fixed_cells + section_->width() : (drawn_.empty() ? 0 : drawn_.back().cell + 1));
    for (std::size_t end = 0; (end = rows.find('\n')) != std::string_view::npos; rows.remove_prefix(end + 1)) {
        if (Sweep::is_failure(rows.substr(0, end))) {
            ++failures_;
            continue;
        }
        const char* at = rows.data();
        for (double& cell : cells) {
            cell = not_a_number;
            std::from_chars(at, rows.data() + end, cell);
            at = std::min(std::find(at, rows.data() + end, ',') + 1, rows.data() + end);
        }
        if (section_) section_->add(std::span(cells).subspan(fixed_cells));
        else add_row(cells);
    }
}

void SweepPicture::add_row(const Vector& cells) {
    const auto place = [&](int k) {
        return std::upper_bound(edges_[k].begin() + 1, edges_[k].end() - 1, cells[1 + k]) - edges_[k].begin() - 1;
    };
    for (int k = 0; k < count(drawn_); ++k) {
        const double value = cells[drawn_[k].cell];
        if (!std::isfinite(value)) {
            ++drawn_[k].missing;
        } else if (is_map_) {
            Tile& tile = tiles_[place(1) * (count(edges_[0]) - 1) + place(0)];
            tile.sums[k] += value;
            ++tile.counts[k];
        } else if (sweep_.plan.names().empty()) {
            drawn_[k].histogram.add(value);
        } else {
            drawn_[k].plane.add({cells[1], value});
        }
    }
}

Chart SweepPicture::heat_map(int variable) const {
    constexpr int levels = 48;
    const auto side = [&](int k) {
        const std::string& name = sweep_.plan.names()[k];
        return Axis{name, false, edges_[k].front(), edges_[k].back(), about_name(sweep_.compiled, name).unit};
    };
    Chart chart{.x = side(0),
                .y = side(1),
                .heat = {drawn_[variable].caption, false, not_a_number, not_a_number,
                         about_name(sweep_.compiled, drawn_[variable].name).unit}};
    for (const Tile& tile : tiles_) {
        chart.heat.low = std::fmin(chart.heat.low, tile.sums[variable] / tile.counts[variable]);
        chart.heat.high = std::fmax(chart.heat.high, tile.sums[variable] / tile.counts[variable]);
    }
    for (int level = 0; level < levels; ++level)
        chart.series.push_back({.style = Series::Style::boxes, .heat = level / (levels - 1.0)});
    for (int k = 0; k < count(tiles_); ++k) {
        if (tiles_[k].counts[variable] == 0) continue;
        const double heat = (tiles_[k].sums[variable] / tiles_[k].counts[variable] - chart.heat.low) /
                            (chart.heat.high - chart.heat.low);
        const int across = count(edges_[0]) - 1;
        for (const int corner : {0, 1})
            chart.series[std::lround(std::fmin(std::fmax(heat, 0), 1) * (levels - 1))].spots.push_back(
                {edges_[0][k % across + corner], edges_[1][k / across + corner]});
    }
    return chart;
}

Chart SweepPicture::histogram(int k) const {
    Chart chart{.x = axis_for(sweep_.compiled, drawn_[k].name),
                .y = {sweep_.request.at_event.empty() ? "runs" : "events"},
                .series = {{drawn_[k].caption, Series::Style::boxes, k, drawn_[k].histogram.bars()}},
                .height = 160};
    for (const Spot& corner : chart.series[0].spots) chart.y.high = std::max(chart.y.high, 1.05 * corner.y);
    return chart;
}

Chart SweepPicture::scatter(int k) {
    // More dots than this would run together.
    constexpr std::size_t most_dots = 200;
    const std::vector<Spot> spots = drawn_[k].plane.finish();
    return {.x = axis_for(sweep_.compiled, sweep_.plan.names().front()),
            .y = axis_for(sweep_.compiled, drawn_[k].name),
            .series = {{drawn_[k].caption, spots.size() > most_dots ? Series::Style::specks : Series::Style::dots, k,
                        spots}},
            .height = 240};
}

Figure SweepPicture::finish() {
    Figure figure{sweep_.compiled.document->spec().title,
                  failures_ > 0 ? concat("Runs that could not go on are left out: ", failures_, '.') : ""};
    if (section_) {
        if (failures_ > 0) figure.note = "The run could not go on. These are its points until then.";
        section_->finish(figure);
        return figure;
    }
    const auto has_spots = [](const Series& series) { return !series.spots.empty(); };
    bool has_values = false;
    for (int k = 0; k < count(drawn_); ++k) {
        figure.charts.push_back(is_map_ ? heat_map(k) : (sweep_.plan.names().empty() ? histogram(k) : scatter(k)));
        has_values |= std::ranges::any_of(figure.charts.back().series, has_spots);
        if (drawn_[k].missing > 0)
            figure.omissions.push_back(concat("Rows with no value of ", drawn_[k].name, ": ", drawn_[k].missing, '.'));
    }
    if (!has_values) figure.note = "No run has a value to draw.";
    if (!undrawn_.empty()) figure.omissions.push_back(not_drawn(undrawn_));
    return figure;
}

}  // namespace saltus::detail
