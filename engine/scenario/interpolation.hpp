#pragma once

#include "engine/scenario/switches.hpp"

namespace saltus::detail {

/// One of the FlatModel's tables at these arguments.
Term interpolate(const Switches& switches, int table, std::span<const Term> arguments);

}  // namespace saltus::detail
