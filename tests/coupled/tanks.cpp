#include "tests/coupled/tanks.hpp"

#include <algorithm>

#include "tests/coupled/random_systems.hpp"

namespace saltus::detail::coupled {

namespace {

/// exp(-30) is 1e-13, which is under the tightest tolerance.
constexpr double settling_time_constants = 30;

/// The time to drain is only an estimate, and the run must also stay at rest for a while.
constexpr double draining_margin = 3;

/// Many levels are empty or equal to an earlier one, which starts orifices on their corners.
std::vector<Tank> random_levels(Dice& dice) {
    std::vector<Tank> tanks(2 + dice.below(5));
    for (int i = 0; i < count(tanks); ++i) {
        tanks[i] = {decimal(dice, 0.5, 2), decimal(dice, 0.1, 2)};
        const int start = dice.below(4);
        if (start == 0) tanks[i].level = 0;
        else if (start == 1 && i > 0) tanks[i].level = tanks[dice.below(i)].level;
    }
    return tanks;
}

void add_orifice(TankNetwork& network, Dice& dice, int from, int to, bool may_be_one_way) {
    network.orifices.push_back({from, to, decimal(dice, 0.5, 2), may_be_one_way && dice.below(2) == 0});
}

/// Each tank but the first gets an orifice to an earlier one.
void add_tree(TankNetwork& network, Dice& dice, bool may_be_one_way) {
    for (int i = 1; i < count(network.tanks); ++i) add_orifice(network, dice, i, dice.below(i), may_be_one_way);
}

void add_loops(TankNetwork& network, Dice& dice) {
    const int n = count(network.tanks);
    for (int loops = dice.below(3); loops > 0; --loops) {
        const int from = dice.below(n);
        add_orifice(network, dice, from, (from + 1 + dice.below(n - 1)) % n, true);
    }
}

/// The tree is open both ways, so no check valve can keep levels apart.
void make_levelling(TankNetwork& network, Dice& dice) {
    add_tree(network, dice, false);
    add_loops(network, dice);
    double volume = 0;
    for (const Tank& tank : network.tanks) volume += tank.area * tank.level;
    network.rest.assign(network.tanks.size(), volume / network.total_area());
}

/// The tree's check valves all point to the first tank, which has an outlet.
void make_draining(TankNetwork& network, Dice& dice) {
    add_orifice(network, dice, 0, to_collector, true);
    add_tree(network, dice, true);
    add_loops(network, dice);
    if (dice.below(3) == 0) add_orifice(network, dice, dice.below(count(network.tanks)), to_collector, true);
    network.rest.assign(network.tanks.size(), 0);
}

/// The whole inflow passes each orifice on its way to the outlet. The tanks off that way rest on their corners.
void make_fed(TankNetwork& network, Dice& dice) {
    // Orifice i leads out of tank i.
    add_orifice(network, dice, 0, to_collector, true);
    add_tree(network, dice, false);
    network.inflow = dice.below(2) == 0 ? decimal(dice, 0.05, 0.5) : dice.decades(-9, -1);
    network.fed_tank = dice.below(count(network.tanks));
    network.rest.assign(network.tanks.size(), 0);
    for (int i = network.fed_tank; i != to_collector; i = network.orifices[i].to) {
        // Only here, since the level behind a check valve with no flow would depend on the past.
        network.orifices[i].one_way = dice.below(2) == 0;
        network.rest[i] = std::pow(network.inflow / network.orifices[i].coefficient, 2);
    }
    for (int i = 1; i < count(network.tanks); ++i) network.rest[i] += network.rest[network.orifices[i].to];
}

}  // namespace

double TankNetwork::total_area() const {
    double sum = 0;
    for (const Tank& tank : tanks) sum += tank.area;
    return sum;
}

Vector TankNetwork::with_collector(Vector levels) const {
    double drained = 0;
    for (int i = 0; i < count(tanks); ++i) drained += tanks[i].area * (tanks[i].level - levels[i]);
    levels.push_back(drained / total_area());
    return levels;
}

// The slowest case is one tank with all the area, behind all the orifices in series.
double TankNetwork::settling_time() const {
    double head_at_unit_flow = 0;
    for (const Orifice& orifice : orifices) head_at_unit_flow += 1 / std::pow(orifice.coefficient, 2);
    const double highest = std::max(std::ranges::max(tanks, {}, &Tank::level).level, 1.0);
    const double draining_time = 2 * total_area() * std::sqrt(highest * head_at_unit_flow);
    const double time_constant = 2 * total_area() * inflow * head_at_unit_flow;
    return std::ceil(draining_margin * draining_time + settling_time_constants * time_constant);
}

TankNetwork random_tanks(Dice& dice) {
    TankNetwork network{.tanks = random_levels(dice)};
    constexpr std::array makers{make_levelling, make_draining, make_fed};
    makers[dice.below(count(makers))](network, dice);
    return network;
}

}  // namespace saltus::detail::coupled
