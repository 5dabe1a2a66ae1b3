#pragma once

#include "tests/coupled/circuit.hpp"
#include "tests/dice.hpp"

namespace saltus::detail::coupled {

/// A bridge, a clipper or a random graph, with two to six diodes. Every unknown node has a path of resistors and diodes
/// to a known voltage, so the equations have index 1 and one root. Half start from rest.
Circuit random_circuit(Dice& dice);

}  // namespace saltus::detail::coupled
