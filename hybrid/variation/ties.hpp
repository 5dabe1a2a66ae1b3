#pragma once

#include "hybrid/events/instant.hpp"
#include "hybrid/variation/linearization.hpp"

namespace saltus::detail {

/// Surfaces that the run is on, though it has not crossed them and is not held there: at the start, after a reset, or
/// at rest on the branch for zero. A direction that moves them off has two sides, and each is followed. Where the flow
/// there leads straight back, it has a saltation of its own. There is a derivative if both come to the same.
class Ties {
public:
    Ties(Run& run, Field& field, const ActiveSet& active, const Instant& instant, Tangents& tangents,
         Linearization& linearization);

    /// Lists those at the run's state, but for the crossings. Returns whether there are any.
    bool find(std::span<const Crossing> crossings);
    /// Takes a column whose entry for time is the shift of the instant, and which has `rate` times that in it.
    /// Returns whether it moves any of them.
    bool settle(int k, const Vector& rate);

private:
    int take_sides(double* column, int way);
    bool changes_a_guard();
    bool follow_side(int surface, int way, const Vector& rate, Vector& column);

    Run& run_;
    Field& field_;
    const ActiveSet& active_;
    const Instant& instant_;
    Tangents& tangents_;
    Linearization& linearization_;
    Equations& equations_;
    std::vector<int> tied_;
    Vector box_;
    Vector spread_;
    Vector slopes_;
    Vector held_;
    Vector logic_;
    Vector other_logic_;
    Vector other_rate_;
    Vector slope_;
    Vector other_slope_;
    std::array<Vector, 2> columns_;
};

}  // namespace saltus::detail
