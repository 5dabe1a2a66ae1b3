#include "engine/plot/time_grid.hpp"

namespace saltus::detail {

namespace {

/// Shorter than any run, and a power of two from the window's length, so that a run to its end fills every column.
double first_length(const TimeWindow& window) {
    constexpr int tiny_exponent = -900;
    const double length = window.to - window.from;
    int exponent = 0;
    return std::ldexp(length > 0 && length < infinity ? std::frexp(length, &exponent) : 1, tiny_exponent);
}

}  // namespace

TimeGrid::TimeGrid(const TimeWindow& window, int sums_in_column)
    : origin_(window.from), length_(first_length(window)), depth_(sums_in_column), sums_(depth_ * most_columns) {}

std::span<double> TimeGrid::at(double t) { return column(reach(t)); }

int TimeGrid::reach(double t) {
    for (; t - origin_ > length_; length_ *= 2) {
        for (int k = 1; k < used_; ++k)
            for (std::size_t i = 0; i < depth_; ++i) column(k / 2)[i] += std::exchange(column(k)[i], 0);
        used_ = (used_ + 1) / 2;
    }
    const int last = std::clamp(static_cast<int>((t - origin_) / length_ * most_columns), 0, most_columns - 1);
    used_ = std::max(used_, last + 1);
    return last;
}

std::vector<int> spaced_evenly(const std::vector<int>& items, int most, const std::string& what,
                               std::vector<std::string>& omissions) {
    const int stride = std::max(1, (count(items) + most - 1) / most);
    std::vector<int> kept;
    for (int k = 0; k < count(items); k += stride) kept.push_back(items[k]);
    if (stride > 1) omissions.push_back(concat("One in ", stride, " of the ", items.size(), ' ', what, " is drawn."));
    return kept;
}

}  // namespace saltus::detail
