#pragma once

#include "tests/coupled/scenario_writer.hpp"

namespace saltus::detail::coupled {

/// The system as a user would write it: with switching functions, modes and resets in place of multipliers.
Written spell(const System& system, const Spelling& spelling);

}  // namespace saltus::detail::coupled
