#include "tests/coupled/stick_slip.hpp"

#include <numbers>

#include "hybrid/support/message.hpp"
#include "tests/coupled/random_systems.hpp"

namespace saltus::detail::coupled {

namespace {

/// Several cycles of sticking and slipping.
constexpr int stick_slip_span = 16;

/// A slip is an arc of a harmonic motion about the point where the spring balances kinetic friction.
Vector state_after(const StickSlip& block, double remaining) {
    const double w = std::sqrt(block.stiffness);
    const double reach = block.breakaway / block.stiffness;
    double x = block.x;
    double v = block.v;
    while (true) {
        if (v == block.belt && std::abs(x) <= reach) {
            const double edge = std::copysign(reach, block.belt);
            const double stuck = block.belt == 0 ? infinity : (edge - x) / block.belt;
            if (remaining <= stuck) return {x + block.belt * remaining, v};
            remaining -= stuck;
            x = edge;
        }
        const double side = std::copysign(1, v == block.belt ? -x : v - block.belt);
        const double centre = -side * block.kinetic / block.stiffness;
        const double radius = std::hypot(x - centre, v / w);
        const double phase = std::atan2(x - centre, v / w);
        double arc = infinity;
        if (radius * w > std::abs(block.belt)) {
            arc = side * std::acos(block.belt / (radius * w)) - phase;
            if (arc < 0) arc += 2 * std::numbers::pi;
        }
        if (w * remaining <= arc)
            return {centre + radius * std::sin(phase + w * remaining), radius * w * std::cos(phase + w * remaining)};
        remaining -= arc / w;
        x = centre + radius * std::sin(phase + arc);
        v = block.belt;
    }
}

}  // namespace

StickSlip random_stick_slip(Dice& dice) {
    StickSlip block{};
    block.stiffness = decimal(dice, 0.5, 3);
    block.belt = dice.below(3) == 0 ? 0 : decimal(dice, -0.6, 0.6);
    block.kinetic = decimal(dice, 0.2, 0.8);
    // Not a round number: a turning point exactly at the limit of sticking would have two answers.
    block.breakaway = block.kinetic * dice.between(1.2, 2.5);
    block.x = decimal(dice, -2, 2);
    block.v = dice.below(2) == 0 ? block.belt : decimal(dice, -1.5, 1.5);
    return block;
}

Trajectory closed_form(const StickSlip& block) {
    Trajectory trajectory;
    for (int t = 2; t <= stick_slip_span; t += 2) trajectory.push_back({1.0 * t, state_after(block, t)});
    return trajectory;
}

Written spell(const StickSlip& block, const Spelling& spelling, Dice& dice) {
    ScenarioWriter writer({{"x", block.x}, {"v", block.v}}, spelling);
    const std::string v = writer.state(1);
    const std::string slip = writer.named("slip", block.belt == 0 ? v : concat(v, " - ", block.belt));
    const std::string pull = writer.named("pull", concat(-block.stiffness, " * ", writer.state(0)));
    const double fk = block.kinetic;
    const double fs = block.breakaway;
    const std::string holding = concat("clamp(", pull, ", ", -fs, ", ", fs, ')');
    const std::string slipping = concat(fk, " * sign(", slip, ')');
    const std::string law = dice.pick({
        concat("if(", slip, " > 0, ", fk, ", if(", slip, " < 0, ", -fk, ", ", holding, "))"),
        concat("if(abs(", slip, ") > 0, ", slipping, ", ", holding, ')'),
        concat("if(abs(", slip, ") > 0, ", fk, ", ", fs, ") * sign(", slip, ')'),
        concat("if(", slip, " == 0, ", holding, ", ", slipping, ')'),
        concat("if(", slip, " == 0, ", fs, ", ", fk, ") * sign(", slip, ')'),
        concat("if(", slip, " == 0 and abs(", pull, ") <= ", fs, ", ", pull, ", ", slipping, ')'),
    });
    writer.add_flow(0, v);
    writer.add_flow(1, concat(pull, " - ", writer.named("friction", law)));
    return writer.finish(stick_slip_span);
}

}  // namespace saltus::detail::coupled
