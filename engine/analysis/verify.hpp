#pragma once

#include "engine/analysis/verify_events.hpp"
#include "engine/output/summary.hpp"
#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

/// Runs the scenario again, far more accurately, and compares. `first` is a run of it that has ended, in whatever way,
/// and `events` has all of that run's events.
Verified verify(const Compiled& compiled, Simulator& first, EventSequence events, const Heartbeat& heartbeat);

}  // namespace saltus::detail
