#pragma once

#include "engine/plot/thinning.hpp"
#include "engine/sweep/sweep.hpp"

namespace saltus::detail {

/// Reads a sweep's rows as they are written, and makes the figure of `sweep --plot`.
class SweepPicture {
public:
    explicit SweepPicture(const Sweep& sweep);
    void add(std::string_view rows);
    Figure finish();

private:
    /// The mean of each variable, in one cell of a heat map.
    struct Tile {
        Vector sums;
        Vector counts;
    };

    void add_row(const Vector& cells);
    Chart heat_map(int variable) const;

    const Sweep& sweep_;
    int variables_;
    bool is_map_;
    std::vector<InkedPlane> planes_;
    std::array<Vector, 2> edges_;
    std::vector<Tile> tiles_;
    std::uint64_t failures_ = 0;
};

}  // namespace saltus::detail
