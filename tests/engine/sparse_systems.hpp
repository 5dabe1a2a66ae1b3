#pragma once

#include <string>

#include "tests/dice.hpp"

namespace saltus::detail {

/// A scenario of some tens of units of all kinds, each with an x that a few others read. It has the input `u`.
/// With `can_hold`, some units stick or come to rest.
std::string random_sparse_system(Dice& dice, bool can_hold);

}  // namespace saltus::detail
