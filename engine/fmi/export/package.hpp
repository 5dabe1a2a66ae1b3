#pragma once

#include "engine/scenario/compile.hpp"

namespace saltus::detail {

/// The bytes of an FMU: the runtime that is built into this program, the scenario, and its data files.
/// `overrides` are those that the scenario was compiled with.
std::string pack_fmu(const Compiled& compiled, const Overrides& overrides, std::string_view name, int version);

}  // namespace saltus::detail
