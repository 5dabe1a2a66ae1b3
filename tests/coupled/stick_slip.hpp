// A block on a spring and a belt, whose static friction is above its kinetic. That is no complementarity system.

#pragma once

#include "tests/coupled/scenario_writer.hpp"

namespace saltus::detail::coupled {

/// x'' = -stiffness * x - friction(x' - belt), from x and v.
struct StickSlip {
    double stiffness;
    double belt;
    double kinetic;
    double breakaway;
    double x;
    double v;
};

StickSlip random_stick_slip(Dice& dice);

Trajectory closed_form(const StickSlip& block);

/// The scenario, with one of the one-line forms of the friction law.
Written spell(const StickSlip& block, const Spelling& spelling, Dice& dice);

}  // namespace saltus::detail::coupled
