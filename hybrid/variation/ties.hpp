#pragma once

#include "hybrid/events/instant.hpp"
#include "hybrid/variation/linearization.hpp"
#include "hybrid/variation/minutes.hpp"

namespace saltus::detail {

/// Surfaces that the run is on, though it has not crossed them and is not held there: at the start, after a reset, or
/// at rest on the branch for zero. A direction that moves them off has two sides, and each is followed. Where the flow
/// there leads straight back, it has a saltation of its own. There is a derivative if both come to the same.
class Ties {
public:
    Ties(Run& run, Field& field, const ActiveSet& active, const Instant& instant, Tangents& tangents,
         Linearization& linearization);

    /// Lists those at the run's state, but for the crossings. Returns whether there are any.
    /// With `at_rest`, the run has been on them for a whole leg.
    bool find(std::span<const Crossing> crossings, bool at_rest);
    /// Whether that would find any among those that an instant has looked at. Their states must have been brought.
    bool has_any_in(Focus& focus, std::span<const Crossing> crossings);
    /// Lists those of a `when` that is about to fire at a point, and with the holds that the instant began with.
    bool find_in_guard(int transition, Point at, const Minutes& minutes);
    /// After that, the first of them by which a column would keep it from firing, or none.
    [[gnu::noinline]] int find_tipped(int transition, Point at, double* column);

    /// Takes a column whose entry for time is the shift of the instant, and which has `rate` times that in it.
    /// Returns whether it moves any of them.
    [[gnu::noinline]] bool settle(int k, const Vector& rate);

private:
    enum class Outcome { same, led_back, other };

    bool may_tie(int surface, std::span<const Crossing> crossings) const;
    bool is_on_zero(int surface, Point at, bool& is_measured);
    int take_sides(Point at, double* column, int way);
    bool are_outputs_other(double* column);
    bool rests_on(int surface) const { return at_rest_ || run_.side(surface) == 0; }
    bool changes_a_guard();
    Outcome follow_side(int surface, int way, const Vector& rate, Vector& column);

    Run& run_;
    Field& field_;
    const ActiveSet& active_;
    const Instant& instant_;
    Tangents& tangents_;
    Linearization& linearization_;
    Equations& equations_;
    std::vector<int> tied_;
    bool at_rest_ = false;
    std::array<Vector, 2> outputs_;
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
