#include "hybrid/events/clusters.hpp"

#include <bit>

namespace saltus::detail {

Clusters::Clusters(Run& run, Field& field, ActiveSet& active)
    : run_(run),
      field_(field),
      active_(active),
      groups_seen_(run.surface_count()),
      values_(run.surface_count()),
      probe_(run.y),
      flow_(run.y),
      sum_(run.y.size()),
      size_(sum_) {}

template <class Raises>
void Clusters::add_corner(const HoldGroups::Group& group, double factor, Raises raises) {
    field_.table().flow_at_corner(
        probe_time_, probe_.data(),
        [&](int place) {
            return place >= group.first && place < group.first + group.size && raises(place - group.first);
        },
        flow_);
    for (const int i : field_.groups().driven(group)) {
        sum_[i] += factor * flow_[i];
        size_[i] += std::abs(factor * flow_[i]);
    }
}

// It also clears the sum. A corner with no value proves nothing.
bool Clusters::is_sum_zero(const HoldGroups::Group& group) {
    bool is_zero = true;
    for (const int i : field_.groups().driven(group))
        is_zero &= !(std::abs(std::exchange(sum_[i], 0)) > negligible_gain * std::exchange(size_[i], 0));
    return is_zero;
}

// Two holds interact if f(both) - f(one) - f(other) + f(neither) is not zero, with the rest all low or all high.
void Clusters::split(const HoldGroups::Group& group) {
    const auto member = [&](int k) -> Hold& { return field_.groups().member(group.first + k); };
    for (int k = 0; k < group.size; ++k) {
        member(k).cluster = member(k).surface;
        member(k).empty_corners = 0;
    }
    add_corner(group, 1, [](int) { return true; });
    add_corner(group, group.size - 1, [](int) { return false; });
    for (int one = 0; one < group.size; ++one) add_corner(group, -1, [=](int k) { return k == one; });
    if (is_sum_zero(group)) return;
    for (int one = 0; one < group.size; ++one) {
        for (int other = 0; other < one; ++other) {
            if (member(one).is_contact() && member(other).is_contact()) continue;
            for (const bool rest : {false, true}) {
                if (member(one).cluster == member(other).cluster) break;
                for (const bool first : {false, true})
                    for (const bool second : {false, true})
                        add_corner(group, first == second ? 1 : -1,
                                   [=](int k) { return k == one ? first : (k == other ? second : rest); });
                if (is_sum_zero(group)) continue;
                const int label = member(one).cluster;
                for (int k = 0; k < group.size; ++k)
                    if (member(k).cluster == label) member(k).cluster = member(other).cluster;
            }
        }
    }
}

// Surfaces that repeat one another, as a - b, b - c and a - c do, have fewer corners than combinations of sides: none
// has a < b < c < a. With Σ c_k ∇g_k = 0, no state has every g_k on the side of c_k, or every one on the other.
// Each subset is tested for that by fitting its first gradient to the rest, in as many directions as there are holds.
void Clusters::find_empty_corners(const HoldGroups::Cluster& cluster) {
    constexpr int most = HoldGroups::Cluster::most_with_empty_corners;
    constexpr double exact_fit = 1e-9;
    const auto member = [&](int k) -> Hold& { return field_.groups().member(cluster.first + k); };
    const int n = cluster.size;
    std::array<std::array<double, most>, most> slopes{};
    for (int pattern = 0; pattern < n; ++pattern) {
        for (const int i : run_.view->states) probe_[i] = scatter(i, pattern);
        run_.equations->slopes(run_.in_view(), scatter(-1, pattern), probe_.data(), values_.data());
        for (int k = 0; k < n; ++k) slopes[pattern][k] = member(k).is_contact() ? 0 : values_[member(k).surface];
    }
    for (unsigned subset = 1; subset < 1U << static_cast<unsigned>(n); ++subset) {
        const Monomial set{0, subset};
        const int first = std::countr_zero(subset);
        if (std::popcount(subset) < 3) continue;
        fit_.reset(n);
        for (int pattern = 0; pattern < n; ++pattern) {
            fit_.right(pattern) = -slopes[pattern][first];
            set.for_factors([&](int k) { fit_.row(pattern)[k] = k == first ? 0 : slopes[pattern][k]; });
        }
        fit_.solve();
        const auto share = [&](int k) { return k == first ? 1 : fit_.solution(k); };
        bool fits = true;
        for (int pattern = 0; pattern < n; ++pattern) {
            double sum = 0;
            double size = 0;
            set.for_factors([&](int k) {
                sum += share(k) * slopes[pattern][k];
                size += std::abs(share(k) * slopes[pattern][k]);
            });
            fits &= std::abs(sum) < exact_fit * size;
        }
        unsigned positive = 0;
        set.for_factors([&](int k) { positive |= share(k) > 0 ? 1U << static_cast<unsigned>(k) : 0; });
        for (unsigned corner = 0; fits && corner < 1U << static_cast<unsigned>(n); ++corner)
            if ((corner & subset) == positive || (~corner & subset) == positive)
                member(0).empty_corners |= std::uint64_t{1} << corner;
    }
}

// A product may happen to vanish at this very state, so the test is made at a point beside it.
void Clusters::find(const IndexSet& open) {
    constexpr double share_of_state = 1e-3;
    constexpr double tolerances = 1e4;
    const HoldGroups& groups = field_.groups();
    bool has_probe = false;
    groups_seen_.clear();
    for (const int j : open) {
        if (!active_.owner(j)->acts()) continue;
        const HoldGroups::Group& group = groups.group_at(groups.place_of(j));
        if (group.size == 1 || !groups.has_weights() || !groups_seen_.add(group.first)) continue;
        if (!std::exchange(has_probe, true)) {
            probe_time_ = run_.t + (run_.model.delays.empty() ? share_of_state * run_.workplace.time_scale : 0);
            for (const int i : run_.view->states)
                probe_[i] = run_.y[i] + scatter(i, 1) * (share_of_state * std::abs(run_.y[i]) +
                                                         tolerances * run_.settings.tolerance.absolute);
            field_.table().flow_at_corner(
                probe_time_, probe_.data(), [](int) { return false; }, flow_);
            if (!run_.view->is_finite(flow_.data())) run_.view->copy_y(run_.y.data(), probe_);
        }
        split(group);
    }
    if (!has_probe) return;
    active_.changed();
    for (const HoldGroups::Cluster& cluster : field_.groups().small_clusters())
        if (open.has(groups.member(cluster.first).surface)) find_empty_corners(cluster);
}

}  // namespace saltus::detail
