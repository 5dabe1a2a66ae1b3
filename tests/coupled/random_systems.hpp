// Random systems whose solution is unique, with states and rates of order one.

#pragma once

#include "tests/coupled/system.hpp"
#include "tests/dice.hpp"

namespace saltus::detail::coupled {

/// A number with two decimals, so that a failing scenario can be read.
double decimal(Dice& dice, double low, double high);

/// Two to four relays, coupled by a positive definite matrix that need not be symmetric.
System random_relays(Dice& dice);

/// Two to four bodies with springs, brakes and clutches, which may form a loop.
System random_friction(Dice& dice);

/// Two to four balls that land in a stack with plastic impacts, until a force lifts them.
System random_plastic_column(Dice& dice);

/// A passive network of capacitors, coils and diodes.
System random_network(Dice& dice);

/// A system with its answer in closed form.
struct Solved {
    System system;
    Trajectory answer;
};

/// Two to four lossy balls, which end in a stack.
Solved random_lossy_column(Dice& dice);

/// A lossy ball in a V-shaped groove, which ends at the vertex.
Solved random_wedge(Dice& dice);

/// Twisting control, which reaches its target and stays until a growing disturbance outgrows it.
Solved random_twisting(Dice& dice);

}  // namespace saltus::detail::coupled
