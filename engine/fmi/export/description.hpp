#pragma once

#include "engine/fmi/export/exported_model.hpp"

namespace saltus::detail {

/// The text of modelDescription.xml, for FMI 2 or 3.
std::string describe_fmu(const ExportedModel& exported, const std::string& identifier, const std::string& token,
                         int version);

}  // namespace saltus::detail
