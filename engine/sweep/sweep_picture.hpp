#pragma once

#include "engine/plot/thinning.hpp"
#include "engine/sweep/section_picture.hpp"

namespace saltus::detail {

/// Reads a sweep's rows as they are written, and makes the figure of `sweep --plot`.
class SweepPicture {
public:
    explicit SweepPicture(const Sweep& sweep);
    void add(std::string_view rows);
    Figure finish();

private:
    /// The mean of each that is drawn, in one cell of a heat map.
    struct Tile {
        Vector sums;
        Vector counts;
    };

    /// A measure or a variable that has a chart.
    struct Drawn {
        std::string name;
        std::string caption;
        int cell;  ///< Its place in a row.
        InkedPlane plane{12'000};
        Histogram histogram{};
        std::uint64_t missing = 0;
    };

    void choose_drawn();
    void add_row(const Vector& cells);
    Chart heat_map(int variable) const;
    Chart histogram(int k) const;
    Chart scatter(int k);

    const Sweep& sweep_;
    bool is_map_;
    std::optional<SectionPicture> section_;
    std::vector<Drawn> drawn_;
    std::vector<std::string> undrawn_;
    std::array<Vector, 2> edges_;
    std::vector<Tile> tiles_;
    std::uint64_t failures_ = 0;
};

}  // namespace saltus::detail
