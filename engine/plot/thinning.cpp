#include "engine/plot/thinning.hpp"

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

namespace {

/// About twice the pixels across a chart, which leaves something to zoom in on.
constexpr std::size_t slices = 1500;

}  // namespace

void TimeLine::add(double t, double value) {
    spots_.push_back({t, value, true});
    if (spots_.size() > 40 * slices) thin();
}

std::vector<Spot> TimeLine::finish() {
    if (spots_.size() > 4 * slices) thin();
    return spots_;
}

void TimeLine::thin() {
    const double width = (spots_.back().x - spots_.front().x) / slices;
    auto kept = spots_.begin();
    for (auto first = spots_.begin(); first != spots_.end();) {
        const double end = first->x + width;
        std::array picks{first, first, first, first};
        for (; first != spots_.end() && first->x <= end; ++first) {
            if (first->y < picks[1]->y || std::isnan(picks[1]->y)) picks[1] = first;
            if (first->y > picks[2]->y || std::isnan(picks[2]->y)) picks[2] = first;
            picks[3] = first;
        }
        if (picks[2] < picks[1]) std::swap(picks[1], picks[2]);
        for (int k = 0; k < 4; ++k)
            if (k == 0 || picks[k] != picks[k - 1]) *kept++ = *picks[k];
    }
    spots_.erase(kept, spots_.end());
}

void InkedPlane::add(Spot spot) {
    if (std::abs(spot.x) + std::abs(spot.y) < 1e300) spots_.push_back(spot);
    if (spots_.size() > 8 * most_) thin();
}

std::vector<Spot> InkedPlane::finish() {
    thin();
    return spots_;
}

void InkedPlane::thin() {
    for (int cells = 1000; spots_.size() > most_; cells = 3 * cells / 4) thin_on_grid(cells);
}

void InkedPlane::thin_on_grid(int cells) {
    Spot low = spots_.front();
    Spot high = low;
    for (const Spot& spot : spots_) {
        low = {std::min(low.x, spot.x), std::min(low.y, spot.y)};
        high = {std::max(high.x, spot.x), std::max(high.y, spot.y)};
    }
    const auto cell_along = [&](double value, double least, double most) {
        return most > least ? static_cast<std::size_t>((value - least) / (most - least) * (cells - 1)) : 0;
    };
    std::vector<bool> inked(static_cast<std::size_t>(cells) * cells);
    std::vector<Spot> kept;
    bool kept_last = false;
    for (std::size_t k = 0; k < spots_.size(); ++k) {
        const Spot& spot = spots_[k];
        const std::size_t cell = cells * cell_along(spot.x, low.x, high.x) + cell_along(spot.y, low.y, high.y);
        // The newest spot stays, since the next one is joined to it.
        const bool keeps = !inked[cell] || k + 1 == spots_.size();
        if (keeps && spot.joined && !kept_last && k > 0) kept.push_back({spots_[k - 1].x, spots_[k - 1].y});
        if (keeps) kept.push_back(spot);
        inked[cell] = true;
        kept_last = keeps;
    }
    spots_ = std::move(kept);
}

void Histogram::add(double value) {
    // Half as many at least, which shows the shape of some hundreds of values.
    constexpr double most_bins = 48;
    // Of the first value. Far over its rounding, and under any spread that a run's tolerance lets one see.
    constexpr int finest_exponent = -40;
    if (!(std::abs(value) < 1e300)) return;
    if (counts_.empty()) width_ = std::ldexp(1.0, std::ilogb(std::max(std::abs(value), 1e-280)) + finest_exponent);
    const auto bin_of = [this](double x) { return std::floor(x / width_) * width_; };
    while (!counts_.empty() &&
           std::max(value, counts_.rbegin()->first) - std::min(value, counts_.begin()->first) > most_bins * width_) {
        width_ *= 2;
        for (const auto& [edge, number] : std::exchange(counts_, {})) counts_[bin_of(edge)] += number;
    }
    ++counts_[bin_of(value)];
}

std::vector<Spot> Histogram::bars() const {
    // Of a bin, on each side, so that neighbours do not run together.
    constexpr double gap = 0.08;
    std::vector<Spot> corners;
    for (const auto& [edge, number] : counts_) {
        // All values are the same, and the bin's width means nothing.
        const double width = counts_.size() == 1 ? 0 : width_;
        corners.insert(corners.end(), {{edge + gap * width, 0}, {edge + (1 - gap) * width, number}});
    }
    return corners;
}

void Stretches::add(double from, double to) {
    if (!stretches_.empty() && from - stretches_.back().second <= least_gap_) stretches_.back().second = to;
    else stretches_.emplace_back(from, to);
    if (stretches_.size() <= 2 * slices) return;
    least_gap_ = (to - stretches_.front().first) / slices;
    for (const auto& [begin, end] : std::exchange(stretches_, {})) add(begin, end);
}

std::vector<Spot> Stretches::in_lane(int lane) const {
    std::vector<Spot> corners;
    for (const auto& [from, to] : stretches_) corners.insert(corners.end(), {{from, lane - 0.35}, {to, lane + 0.35}});
    return corners;
}

}  // namespace saltus::detail
