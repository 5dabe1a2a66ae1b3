#include "engine/sweep/sweep_picture.hpp"

namespace saltus::detail {

namespace {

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
    : sweep_(sweep),
      variables_(std::min(count(sweep.columns), sweep.request.at_event.empty() ? 4 : 2)),
      is_map_(sweep.plan.names().size() > 1 && sweep.request.at_event.empty()),
      planes_(variables_, InkedPlane(12'000)) {
    if (!is_map_) return;
    edges_ = {tile_edges(sweep.plan, 0), tile_edges(sweep.plan, 1)};
    tiles_.assign((edges_[0].size() - 1) * (edges_[1].size() - 1), {Vector(variables_), Vector(variables_)});
}

void SweepPicture::add(std::string_view rows) {
    Vector cells(sweep_.plan.names().size() + 4 + variables_);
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
        add_row(cells);
    }
}

void SweepPicture::add_row(const Vector& cells) {
    const double* values = cells.data() + cells.size() - variables_;
    const auto place = [&](int k) {
        return std::upper_bound(edges_[k].begin() + 1, edges_[k].end() - 1, cells[1 + k]) - edges_[k].begin() - 1;
    };
    for (int k = 0; k < variables_; ++k) {
        if (!is_map_) planes_[k].add({cells[1], values[k]});
        if (!is_map_ || !std::isfinite(values[k])) continue;
        Tile& tile = tiles_[place(1) * (count(edges_[0]) - 1) + place(0)];
        tile.sums[k] += values[k];
        ++tile.counts[k];
    }
}

Chart SweepPicture::heat_map(int variable) const {
    constexpr int levels = 48;
    const auto side = [&](int k) { return Axis{sweep_.plan.names()[k], false, edges_[k].front(), edges_[k].back()}; };
    Chart chart{.x = side(0),
                .y = side(1),
                .heat = {"final " + sweep_.compiled.model->variables[sweep_.columns[variable]].name, false,
                         not_a_number, not_a_number}};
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

Figure SweepPicture::finish() {
    const std::string& event = sweep_.request.at_event;
    Figure figure{sweep_.compiled.document->spec().title,
                  failures_ > 0 ? concat("Runs that could not go on are left out: ", failures_, '.') : ""};
    for (int k = 0; k < variables_; ++k) {
        const std::string& name = sweep_.compiled.model->variables[sweep_.columns[k]].name;
        const std::vector<Spot> spots = planes_[k].finish();
        const Series series{event.empty() ? "final " + name : concat(name, " at each ", in_quotes(event)),
                            spots.size() > 200 ? Series::Style::specks : Series::Style::dots, k, spots};
        if (!is_map_ && spots.empty()) figure.note = "No run has a value to draw.";
        figure.charts.push_back(
            is_map_ ? heat_map(k)
                    : Chart{.x = {sweep_.plan.names().front()}, .y = {name}, .series = {series}, .height = 240});
    }
    return figure;
}

}  // namespace saltus::detail
