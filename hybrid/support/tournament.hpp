#pragma once

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// A time for each of a fixed set of items, as the leaves of a tree of minima. A change costs the logarithm of their
/// number, and nothing allocates.
class Tournament {
public:
    explicit Tournament(int items) {
        while (leaves_ < items) leaves_ *= 2;
        tree_.assign(2 * static_cast<std::size_t>(leaves_), infinity);
    }

    double earliest() const { return tree_[1]; }
    double operator[](int item) const { return tree_[leaves_ + item]; }

    void set(int item, double time) {
        std::size_t node = leaves_ + item;
        if (tree_[node] == time) return;
        for (tree_[node] = time; node > 1; node /= 2) tree_[node / 2] = std::min(tree_[node], tree_[node ^ 1U]);
    }

    /// The first item that has the earliest time.
    int winner() const {
        int node = 1;
        while (node < leaves_) node = 2 * node + (tree_[2 * static_cast<std::size_t>(node)] == tree_[node] ? 0 : 1);
        return node - leaves_;
    }

    /// Visits in order the items whose time is `latest` or earlier. A visit may change the time of its own item.
    template <class Visit>
    void for_due(double latest, Visit visit, int node = 1) const {
        if (!(tree_[node] <= latest)) return;
        if (node >= leaves_) return visit(node - leaves_);
        for_due(latest, visit, 2 * node);
        for_due(latest, visit, 2 * node + 1);
    }

private:
    int leaves_ = 1;
    Vector tree_;
};

}  // namespace saltus::detail
