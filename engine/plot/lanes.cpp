#include "engine/plot/lanes.hpp"

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

void Lanes::add(std::string_view name, double from, double to) {
    // With one more for the others, they are as tall as two panels of curves.
    constexpr std::size_t most_lanes = 12;
    auto found = std::find(names_.begin(), names_.end(), name);
    if (found == names_.end() && names_.size() > most_lanes) --found;
    if (found == names_.end()) {
        found = names_.emplace(found, names_.size() < most_lanes ? name : "(others)");
        stretches_.emplace_back();
    }
    stretches_[found - names_.begin()].add(from, to);
}

Chart Lanes::chart(std::string title) const {
    Chart chart{.title = std::move(title), .lanes = names_};
    for (int k = 0; k < count(names_); ++k)
        chart.series.push_back({"", Series::Style::boxes, k, stretches_[k].in_lane(k)});
    return chart;
}

}  // namespace saltus::detail
