#pragma once

#include "hybrid/motion/field.hpp"

namespace saltus::detail {

/// Puts the run's state back on the surfaces that are held, so that they do not drift.
///
/// It moves the state only as the multipliers could have, and so keeps what they keep, such as momentum. With
/// D μ the change of the flow for a change μ of the multipliers and J = ∂f/∂y, the move Jˡ D μ changes the derivative
/// of order degree - 1 - l of a surface just as μ changes its equation. So one linear system serves for velocities
/// (l = 0) and for positions (l = 1).
class Projection {
public:
    Projection(Run& run, Field& field);

    /// Also solves the unknowns. False if the multipliers have no value.
    bool apply();

    /// The states that the last call changed.
    const IndexSet& moved() const { return moved_; }

private:
    double rounding(int order, int surface);
    bool find_move(int level);
    void carry_along_flow(Vector& move, int times);
    double apply_move();

    Run& run_;
    Field& field_;
    IndexSet moved_;
    Vector offsets_;
    Vector move_;
    Vector probe_;
    Vector rate_;
    Vector values_;
    std::array<Vector, 2> rounding_;  // of the values, and of the rates
    std::array<bool, 2> has_rounding_{};
};

}  // namespace saltus::detail
