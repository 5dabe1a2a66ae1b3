// Tanks on one floor, joined by orifices whose flow is the square root of the head.

#pragma once

#include "tests/coupled/system.hpp"
#include "tests/dice.hpp"

namespace saltus::detail::coupled {

/// In place of a tank's index: an outlet at the floor, which drains freely into the collector.
constexpr int to_collector = -1;

struct Tank {
    double area;
    double level;
};

struct Orifice {
    int from;
    int to;
    /// The flow under a unit head.
    double coefficient;
    bool one_way;
};

/// The states are the levels of the tanks, and last the collector's, which starts at zero.
struct TankNetwork {
    std::vector<Tank> tanks{};
    std::vector<Orifice> orifices{};
    /// A pump takes it from the collector, so that the total volume is kept with an inflow too.
    double inflow = 0;
    int fed_tank = 0;
    /// The levels at which the tanks come to rest.
    Vector rest{};

    /// The collector has this area too, which keeps its level of order one.
    double total_area() const;

    /// These levels of the tanks, and then the collector's level that keeps the volume.
    Vector with_collector(Vector levels) const;

    /// A time by which the rest is reached to far better than any tolerance.
    double settling_time() const;
};

/// Two to six tanks that level out, run dry, or settle under a constant inflow.
TankNetwork random_tanks(Dice& dice);

}  // namespace saltus::detail::coupled
