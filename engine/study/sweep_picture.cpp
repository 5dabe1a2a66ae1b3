#include "engine/study/sweep_picture.hpp"

namespace saltus::detail {

SweepPicture::SweepPicture(const Sweep& sweep)
    : sweep_(sweep),
      variables_(std::min(count(sweep.columns), sweep.request.at_event.empty() ? 4 : 2)),
      is_map_(sweep.plan.names().size() > 1 && sweep.request.at_event.empty()),
      planes_(variables_, InkedPlane(12'000)) {
    if (!is_map_) return;
    Vector values;
    for (int k = 0; k < 2; ++k) sides_[k] = {sweep.plan.names()[k], false, infinity, -infinity};
    const std::uint64_t size = sweep.plan.size();
    for (std::uint64_t sample = 0; sample <= std::min<std::uint64_t>(size - 1, 200'000); ++sample) {
        // A prime stride visits every place of a grid's axes. The last run has their far ends.
        sweep.plan.values(sample == 0 ? size - 1 : (size <= 200'000 ? sample - 1 : (sample - 1) * 2'147'483'647 % size),
                          values);
        for (int k = 0; k < 2; ++k)
            sides_[k] = {sides_[k].label, false, std::min(sides_[k].low, values[k]),
                         std::max(sides_[k].high, values[k])};
    }
    for (int k = 0; k < 2; ++k) {
        const auto points = static_cast<double>(sweep.plan.points(k));
        tiles_across_[k] =
            static_cast<int>(std::clamp(points > 0 ? points : std::sqrt(static_cast<double>(size)) / 2, 1.0, 150.0));
        // The values lie in the middles of their tiles.
        const double margin = sides_[k].high > sides_[k].low
                                  ? 0.5 * (sides_[k].high - sides_[k].low) / std::max(1, tiles_across_[k] - 1)
                                  : 0.5;
        sides_[k].low -= margin;
        sides_[k].high += margin;
    }
    tiles_.assign(static_cast<std::size_t>(tiles_across_[0]) * tiles_across_[1],
                  {Vector(variables_), Vector(variables_)});
}

void SweepPicture::add(std::string_view rows) {
    Vector cells(sweep_.plan.names().size() + 4 + variables_);
    for (std::size_t end = 0; (end = rows.find('\n')) != std::string_view::npos; rows.remove_prefix(end + 1)) {
        // Only a run that could not go on has a reason in its last cell.
        if (!rows.substr(0, end).ends_with(',')) {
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
        return static_cast<int>(std::fmin(
            std::fmax(0, tiles_across_[k] * (cells[1 + k] - sides_[k].low) / (sides_[k].high - sides_[k].low)),
            tiles_across_[k] - 1));
    };
    for (int k = 0; k < variables_; ++k) {
        if (!is_map_) planes_[k].add({cells[1], values[k]});
        if (!is_map_ || !std::isfinite(values[k])) continue;
        Tile& tile = tiles_[place(1) * tiles_across_[0] + place(0)];
        tile.sums[k] += values[k];
        ++tile.counts[k];
    }
}

Chart SweepPicture::heat_map(int variable) const {
    constexpr int levels = 48;
    Chart chart{.x = sides_[0],
                .y = sides_[1],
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
        const int column = k % tiles_across_[0];
        const int row = k / tiles_across_[0];
        for (const double corner : {0.0, 1.0})
            chart.series[std::lround(std::fmin(std::fmax(heat, 0), 1) * (levels - 1))].spots.push_back(
                {std::lerp(sides_[0].low, sides_[0].high, (column + corner) / tiles_across_[0]),
                 std::lerp(sides_[1].low, sides_[1].high, (row + corner) / tiles_across_[1])});
    }
    return chart;
}

Figure SweepPicture::finish() {
    const std::string& event = sweep_.request.at_event;
    Figure figure{sweep_.compiled.document->spec.title,
                  failures_ > 0 ? concat("Runs that could not go on are left out: ", failures_, '.') : ""};
    for (int k = 0; k < variables_; ++k) {
        const std::string& name = sweep_.compiled.model->variables[sweep_.columns[k]].name;
        const std::vector<Spot> spots = planes_[k].finish();
        const Series series{event.empty() ? "final " + name : concat(name, " at each ", in_quotes(event)),
                            spots.size() > 200 ? Series::Style::specks : Series::Style::dots, k, spots};
        figure.charts.push_back(
            is_map_ ? heat_map(k)
                    : Chart{.x = {sweep_.plan.names().front()}, .y = {name}, .series = {series}, .height = 240});
    }
    return figure;
}

}  // namespace saltus::detail
