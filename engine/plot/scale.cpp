#include "engine/plot/scale.hpp"

#include "hybrid/support/basics.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

Scale::Scale(const Axis& axis, const std::vector<Series>& series, double Spot::*coordinate)
    : logarithmic_(axis.logarithmic), low_(axis.low), high_(axis.high) {
    if (low_ != high_) return;
    low_ = infinity;
    high_ = -infinity;
    for (const Series& one : series) {
        for (const Spot& spot : one.spots) {
            const double value = logarithmic_ ? std::log10(spot.*coordinate) : spot.*coordinate;
            if (!(std::abs(value) < 1e307)) continue;
            low_ = std::min(low_, value);
            high_ = std::max(high_, value);
        }
    }
    if (low_ > high_) low_ = high_ = 0;
    double margin = 0.05 * (high_ - low_);
    if (logarithmic_) margin = std::max(margin, 0.5 - 0.5 * (high_ - low_));
    else if (margin <= 1e-14 * std::abs(high_) + 1e-300) margin = std::abs(high_) < 1e-290 ? 1 : 0.1 * std::abs(high_);
    low_ -= margin;
    high_ += margin;
}

double Scale::share(double value) const { return ((logarithmic_ ? std::log10(value) : value) - low_) / (high_ - low_); }

std::vector<Tick> Scale::ticks(int most) const {
    const double least_gap = std::max((high_ - low_) / most, logarithmic_ ? 1.0 : 0.0);
    const double decade = std::pow(10, std::floor(std::log10(least_gap)));
    const double gap =
        decade * (least_gap <= decade ? 1 : (least_gap <= 2 * decade ? 2 : (least_gap <= 5 * decade ? 5 : 10)));
    const double largest = std::max(std::abs(low_), std::abs(high_));
    const int digits = static_cast<int>(std::clamp(std::log10(largest / decade) + 2, 5.0, 16.0));
    const std::vector<int> multiples = logarithmic_ && high_ - low_ < 2.5 ? std::vector{1, 2, 5} : std::vector{1};
    std::vector<Tick> ticks;
    for (int k = 0; k <= 2 * most + 2; ++k) {
        const double place = (std::floor(low_ / gap) + k) * gap + 0.0;
        for (const int multiple : multiples) {
            const double value = logarithmic_ ? multiple * std::pow(10, place) : place;
            if (share(value) > -1e-9 && share(value) < 1 + 1e-9)
                ticks.push_back({value, logarithmic_ && std::abs(place) > 2 ? concat(multiple, 'e', place)
                                                                            : rounded(value, digits)});
        }
    }
    return ticks;
}

}  // namespace saltus::detail
