#pragma once

#include "engine/scenario/partial_model.hpp"

namespace saltus::detail {

/// Which surfaces each node goes to zero with, and as what power of them, whatever the sides are. It is read off the
/// factors of products, so `2 * abs(p1 - p2) / rho` has the zero of the surface `p2 - p1`, with order 1.
class Vanishing {
public:
    struct Zero {
        int surface;
        double order;
        int node;         ///< The factor that is the surface...
        int orientation;  ///< ...or with -1, its negative.
    };

    explicit Vanishing(PartialModel& partial);

    const std::vector<Zero>& of(int node) const { return zeros_[node]; }

private:
    std::vector<Zero> from_operands(Term node) const;

    std::vector<std::vector<Zero>> zeros_;
};

}  // namespace saltus::detail
