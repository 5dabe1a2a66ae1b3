#pragma once

#include "engine/sweep/run_queue.hpp"
#include "engine/sweep/sweep.hpp"

namespace saltus::detail {

/// One thread's share of a sweep. It returns when the queue has no more runs.
void work_on(const Sweep& sweep, RunQueue& queue, int most_lanes) noexcept;

}  // namespace saltus::detail
