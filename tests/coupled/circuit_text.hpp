#pragma once

#include "tests/coupled/circuit.hpp"
#include "tests/coupled/scenario_writer.hpp"

namespace saltus::detail::coupled {

/// Writes the nodal equations. The dice choose how the diodes are spelt, and the guesses.
Written spell(const Circuit& circuit, const Spelling& spelling, Dice& dice);

}  // namespace saltus::detail::coupled
