#pragma once

#include "engine/plot/thinning.hpp"
#include "engine/sweep/sweep.hpp"

namespace saltus::detail {

/// A Poincaré section: the values at each event of one run, against one another. The guard pins some variables, so
/// which ones to draw is chosen from the first rows. Where only one moves, it is drawn against its next value.
class SectionPicture {
public:
    explicit SectionPicture(const Sweep& sweep);

    /// How many of a row's values it reads, from the first on.
    int width() const;
    /// Takes the values of Sweep::columns at one event.
    void add(std::span<const double> values);
    void finish(Figure& figure);

private:
    /// Places in `candidates_`. They are the same in a return map.
    struct Plane {
        int across;
        int up;
        InkedPlane spots{12'000};
    };

    const Variable& variable(int candidate) const;
    bool moves(int candidate) const;
    void choose_planes();
    void draw(const Vector& row);

    const Sweep& sweep_;
    std::vector<int> candidates_;  // places in Sweep::columns
    std::vector<Vector> first_rows_;
    Vector last_row_;
    std::vector<Plane> planes_;
    std::uint64_t points_ = 0;
};

}  // namespace saltus::detail
