#pragma once

#include "hybrid/motion/field.hpp"

namespace saltus::detail {

/// A gain this far below the others in its equation is what rounding has left of a zero.
constexpr double negligible_gain = 1e-11;

/// Finds which holds of a group have effects that multiply, and so need the flow at every corner that they make.
/// Most only add, and need one evaluation each.
class Clusters {
public:
    Clusters(Run& run, Field& field, ActiveSet& active);

    /// Sets Hold::cluster and Hold::empty_corners in the groups of these holds.
    void find(const IndexSet& open);

private:
    void split(const HoldGroups::Group& group);
    template <class Raises>
    void add_corner(const HoldGroups::Group& group, double factor, Raises raises);
    bool is_sum_zero(const HoldGroups::Group& group);
    void find_empty_corners(const HoldGroups::Cluster& cluster);

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    IndexSet groups_seen_;
    LeastNorm fit_;
    Vector values_;
    double probe_time_ = 0;
    Vector probe_;
    Vector flow_;
    Vector sum_;
    Vector size_;
};

}  // namespace saltus::detail
