#pragma once

#include "engine/compare/compare.hpp"
#include "engine/plot/chart.hpp"

namespace saltus::detail {

/// Error against evaluations.
Figure work_precision_picture(const Compiled& compiled, const Comparison& comparison);
std::string comparison_page(const Compiled& compiled, const Comparison& comparison);

}  // namespace saltus::detail
