#pragma once

#include "hybrid/simulation/run_record.hpp"

namespace saltus::detail {

/// Reads what a run is from a saved state of format 1, after its header. Throws Error if it makes no sense.
RunRecord read_format_1(Archive& archive, const Structure& model, const Settings& settings);

}  // namespace saltus::detail
