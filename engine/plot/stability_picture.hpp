#pragma once

#include "engine/plot/chart.hpp"
#include "hybrid/stepping/stability.hpp"

namespace saltus::detail {

Figure stability_picture(StabilityProbe& probe, const std::string& method);

}  // namespace saltus::detail
