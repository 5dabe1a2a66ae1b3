#pragma once

#include "engine/fmi/interface.hpp"

namespace saltus::detail {

/// modelDescription.xml, for FMI version 2 or 3.
std::string describe_fmu(const Compiled& compiled, const Interface& interface, const std::string& identifier,
                         int version);

}  // namespace saltus::detail
