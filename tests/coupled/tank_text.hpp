#pragma once

#include "tests/coupled/scenario_writer.hpp"
#include "tests/coupled/tanks.hpp"

namespace saltus::detail::coupled {

/// The dice choose how the root laws are spelt: all alike, or each in its own way.
Written spell(const TankNetwork& network, const Spelling& spelling, Dice& dice);

}  // namespace saltus::detail::coupled
