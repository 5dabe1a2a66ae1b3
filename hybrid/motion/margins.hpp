#pragma once

#include "hybrid/motion/field.hpp"

namespace saltus::detail {

/// A weight whose margin was located is within this of its bound, whatever the tolerance and the locator.
constexpr double near_its_bound = 1e-3;

/// How far each hold is from its end. A margin is positive while the multiplier is inside its bounds, or for one that
/// is at a bound, while least squares would put it beyond.
class Margins {
public:
    Margins(Run& run, Field& field) : run_(run), field_(field), corners_{run.held, run.held} {}

    /// Call it before the enclosures of each step.
    void forget_corners() { has_corner_ = {}; }

    /// At the point where the field last found its multipliers.
    double of(const Hold& hold, double t, const double* y);

    /// For a contact with a partner: how hard the flow presses on the partner's surface, after the reset.
    double pressure_on_partner(const Hold& contact, Point at);

    /// Along a piece of a step, up to a positive factor. False if that takes sampling.
    bool enclose(const Hold& hold, const Segment& path, double from, double to, Enclosure& out);

    /// A bound on what samples of a margin may miss on the piece, such as a pulse that falls between them.
    double hidden_detail(const Hold& hold, const Segment& path, double from, double to);

private:
    bool enclose_equation(const Hold& hold, bool raised, const Segment& path, double from, double to, Enclosure& out);

    Run& run_;
    Field& field_;
    std::array<Vector, 2> corners_;  // the sides with every weight at 0, and at 1
    std::array<bool, 2> has_corner_{};
};

}  // namespace saltus::detail
