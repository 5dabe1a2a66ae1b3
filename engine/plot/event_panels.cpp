#include "engine/plot/event_panels.hpp"

namespace saltus::detail {

namespace {

/// As for three phases. Up to this many members, or indices, read better as lanes.
constexpr int small_family = 3;
/// More marks would run together, and take over half a megabyte.
constexpr std::size_t most_marks = 20'000;

std::string event_label(EventKind kind, std::string_view name) {
    return kind == EventKind::transition ? std::string(name) : concat(to_string(kind), ": ", name);
}

}  // namespace

EventPanels::EventPanels(const Structure& model, const TimeWindow& window) : window_(window) {
    for (const Transition& transition : model.transitions)
        enrol(transition.name, transition_as_member(transition.name));
    for (const Surface& surface : model.surfaces)
        enrol(surface.name,
              surface.is_of_constraint() ? transition_as_member(surface.name) : switch_as_member(surface.name));
}

void EventPanels::enrol(std::string_view name, const std::optional<Member>& member) {
    if (!member || places_.contains(name)) return;
    Family& family =
        families_.try_emplace(member->family, Family{member->family, member->index, member->index}).first->second;
    family.least = std::min(family.least, member->index);
    family.greatest = std::max(family.greatest, member->index);
    ++family.members;
    places_.emplace(name, Place{&family, member->index});
}

// Null if the events go in a lane.
EventPanels::IndexRaster* EventPanels::raster_for(const Family& family, EventKind kind) {
    // They are then about as tall as a screen.
    constexpr std::size_t most_rasters = 4;
    for (IndexRaster& raster : rasters_)
        if (raster.family == &family && raster.kind == kind) return &raster;
    if (family.greatest - family.least < small_family || rasters_.size() == most_rasters) return nullptr;
    const long indices_in_row = (family.greatest - family.least) / TimeGrid::most_rows + 1;
    rasters_.push_back({&family, kind, indices_in_row, TimeGrid(window_, TimeGrid::most_rows)});
    return &rasters_.back();
}

void EventPanels::add(double t, const Event& event) {
    const auto place = places_.find(event.name);
    if (place == places_.end() || place->second.family->members <= small_family)
        return lanes_.add(event_label(event.kind, event.name), t, t);
    const auto [family, index] = place->second;
    IndexRaster* raster = raster_for(*family, event.kind);
    has_shared_lanes_ |= raster == nullptr;
    if (raster == nullptr) return lanes_.add(event_label(event.kind, family->name), t, t);
    ++raster->counts.at(t)[(index - family->least) / raster->indices_in_row];
    if (++raster->events <= most_marks) raster->marks.push_back({t, static_cast<double>(index)});
}

Chart EventPanels::chart_of(IndexRaster& raster, int colour) {
    // With more, a tick that is as tall as its row would be fainter than a speck.
    constexpr long most_rows_of_ticks = 60;
    constexpr double half_tick = 0.35;
    const Family& family = *raster.family;
    const long indices = family.greatest - family.least + 1;
    Chart chart{.title = event_label(raster.kind, family.name),
                .y = {family.members > indices ? "first index" : "index", false,
                      static_cast<double>(family.least) - 0.5, static_cast<double>(family.greatest) + 0.5},
                .height = height_of_rows(indices),
                .counts_rows = true};
    if (raster.events > most_marks) {
        std::vector<std::string> rows;
        for (long first = family.least; first <= family.greatest; first += raster.indices_in_row) {
            const long last = std::min(first + raster.indices_in_row - 1, family.greatest);
            rows.push_back(concat(chart.y.label, ' ', first, last > first ? concat(" to ", last) : ""));
        }
        chart.y.high = chart.y.low + static_cast<double>(count(rows) * raster.indices_in_row);
        chart.heat.label = "events in a cell";
        chart.raster = raster.counts.raster(std::move(rows), [](std::span<double> counts, int row) {
            return counts[row] > 0 ? counts[row] : not_a_number;
        });
        chart.raster.is_count = true;
    } else if (indices > most_rows_of_ticks) {
        chart.series = {{"", Series::Style::specks, colour, raster.marks}};
    } else {
        chart.series = {{"", Series::Style::line, colour}};
        for (const Spot& mark : raster.marks)
            chart.series[0].spots.insert(chart.series[0].spots.end(),
                                         {{mark.x, mark.y - half_tick}, {mark.x, mark.y + half_tick, true}});
    }
    return chart;
}

void EventPanels::finish(std::vector<Chart>& charts, std::vector<std::string>& omissions) {
    // Several share the height of two.
    const double tallest = height_of_rows(TimeGrid::most_rows) * 2 / std::max(2, count(rasters_));
    for (int k = 0; k < count(rasters_); ++k) {
        Chart& chart = charts.emplace_back(chart_of(rasters_[k], k));
        chart.height = std::min(chart.height, std::floor(tallest));
    }
    if (!lanes_.empty()) charts.push_back(lanes_.chart("events"));
    if (has_shared_lanes_) omissions.emplace_back("A lane of events whose name has no index is for all its indices.");
}

}  // namespace saltus::detail
