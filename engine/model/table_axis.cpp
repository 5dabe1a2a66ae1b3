#include "engine/model/table_axis.hpp"

#include <numeric>

namespace saltus::detail {

namespace {

/// Stands for the open ends of the line. The square of a width is still finite.
constexpr double far_argument = 1e150;

/// Cuts [from, to] into cells that keep well short of `below` and `above`. They grow as they get farther from those.
void cut_into_cells(double from, double to, double below, double above, Vector& edges) {
    // A cell is left at a quarter of its width outside, which must be at most 0.8 of the room there.
    constexpr double widest_in_rooms = 3.2;
    const double width = to - from;
    const double cut = from - below < above - to ? from + 0.25 * width : to - 0.25 * width;
    if (width <= widest_in_rooms * std::min(from - below, above - to) || !(cut > from && cut < to))
        return edges.push_back(from);
    cut_into_cells(from, cut, below, above, edges);
    cut_into_cells(cut, to, below, above, edges);
}

}  // namespace

std::vector<const Vector*> TableData::all_columns() const {
    std::vector<const Vector*> all;
    all.reserve(columns_.size());
    for (const Vector& column : columns_) all.push_back(&column);
    for (const auto& entry : axes_) {
        const auto& [breakpoints, edges, centres, widths, owners, first_inner_cell] = entry.second;
        all.insert(all.end(), {&breakpoints, &edges, &centres, &widths, &owners});
    }
    return all;
}

const TableAxis& TableData::axis(const Vector& breakpoints) {
    const auto [known, added] = axes_.try_emplace(breakpoints);
    TableAxis& axis = known->second;
    if (!added) return axis;
    axis.breakpoints = breakpoints;
    for (int k = 0; k < count(breakpoints); ++k) {
        const bool is_last = k + 1 == count(breakpoints);
        const double below = k == 0 ? -infinity : breakpoints[k - 1];
        const double above = is_last ? infinity : breakpoints[k + 1];
        cut_into_cells(k == 0 ? -far_argument : std::midpoint(below, breakpoints[k]),
                       is_last ? far_argument : std::midpoint(breakpoints[k], above), below, above, axis.edges);
        axis.owners.resize(axis.edges.size(), k);
        if (k == 0) axis.first_inner_cell = count(axis.edges) - 1;
    }
    axis.edges.push_back(far_argument);
    for (int cell = 0; cell < count(axis.owners); ++cell) {
        axis.centres.push_back(std::midpoint(axis.edges[cell], axis.edges[cell + 1]));
        axis.widths.push_back(axis.edges[cell + 1] - axis.edges[cell]);
    }
    return axis;
}

}  // namespace saltus::detail
