#pragma once

#include "engine/fmi/export/exported_model.hpp"

namespace saltus::detail {

struct FmuBinary {
    /// As the version of the standard names it.
    std::string_view platform;
    std::string_view extension;
    std::string_view bytes;
};

/// The runtimes that are built into this program.
std::vector<FmuBinary> fmu_binaries(int version);

/// The bytes of an FMU: the runtimes with their notices, and the compiled model with its description.
std::string pack_fmu(const ExportedModel& exported, std::string_view name, int version);

}  // namespace saltus::detail
