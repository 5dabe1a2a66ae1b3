#pragma once

#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

/// "SALTUS", a format number, fingerprints of the model and the options, a RunRecord, the method's own
/// fields, and a checksum of all that.
std::vector<std::uint8_t> save_state(Simulator& simulator);

/// Throws Error, and leaves the simulator as it was, if the bytes do not fit.
void restore_state(Simulator& simulator, std::span<const std::uint8_t> saved);

}  // namespace saltus::detail
