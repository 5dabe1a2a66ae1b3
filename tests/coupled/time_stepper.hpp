#pragma once

#include "tests/coupled/system.hpp"

namespace saltus::detail::coupled {

/// A power of two, so that the last sample is at `stop` exactly.
constexpr int sample_count = 8;

/// Evenly spaced times after the start, up to the system's stop.
Vector sample_times(const System& system);

/// The states at those times, by implicit Euler steps that locate no event. Impacts are plastic. The error is O(step).
Trajectory time_step(const System& system, int steps_per_sample);

}  // namespace saltus::detail::coupled
