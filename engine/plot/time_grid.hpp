#pragma once

#include <span>

#include "engine/plot/chart.hpp"
#include "engine/plot/plot_choice.hpp"

namespace saltus::detail {

/// Sums for each column of a raster. Nobody knows when a run will end, so the columns start narrow, and join in pairs
/// whenever time passes the last.
class TimeGrid {
public:
    /// About two pixels each.
    static constexpr int most_columns = 400;
    /// About one pixel each.
    static constexpr int most_rows = 250;

    TimeGrid(const TimeWindow& window, int sums_in_column);

    /// The sums of the column that t is in.
    std::span<double> at(double t);

    /// Calls `visit(sums, middle, length)` for each column that the stretch has a part in. The part's middle and length
    /// are in the run's time.
    template <class Visit>
    void spread(double from, double to, const Visit& visit) {
        for (int k = reach(to); k >= 0 && edge(k + 1) > from; --k) {
            const double begin = std::max(from, edge(k));
            const double end = std::min(to, edge(k + 1));
            if (end > begin) visit(column(k), 0.5 * (begin + end), end - begin);
        }
    }

    /// A raster up to the last time seen. `value(sums, row)` gives what a cell shows, or NaN.
    template <class Value>
    Raster raster(std::vector<std::string> rows, const Value& value) {
        Raster made{.from = origin_, .to = edge(used_), .rows = std::move(rows)};
        for (int row = 0; row < count(made.rows); ++row)
            for (int k = 0; k < used_; ++k) made.cells.push_back(value(column(k), row));
        return made;
    }

private:
    double edge(int k) const { return origin_ + length_ * (1.0 * k / most_columns); }
    std::span<double> column(int k) { return {sums_.data() + depth_ * k, depth_}; }
    int reach(double t);

    double origin_;
    double length_;
    std::size_t depth_;
    int used_ = 0;
    Vector sums_;
};

/// Every so manyth of the items, so that at most `most` are left. If some go, `omissions` gets a sentence on `what`.
std::vector<int> spaced_evenly(const std::vector<int>& items, int most, const std::string& what,
                               std::vector<std::string>& omissions);

}  // namespace saltus::detail
