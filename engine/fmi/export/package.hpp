#pragma once

#include "engine/fmi/export/exported_model.hpp"

namespace saltus::detail {

/// The bytes of an FMU: the runtime that is built into this program, the scenario, and its data files.
/// `overrides` are those that the scenario was compiled with.
std::string pack_fmu(const ExportedModel& exported, std::string_view name, int version);

}  // namespace saltus::detail
