#pragma once

#include "tests/coupled/circuit.hpp"

namespace saltus::detail::coupled {

/// The states at the sample times, without the unknowns, by implicit Euler steps. The error is O(step).
Trajectory time_step(const Circuit& circuit, int steps_per_sample);

}  // namespace saltus::detail::coupled
