#pragma once

#include "engine/sweep/carried_state.hpp"
#include "engine/sweep/sweep.hpp"

namespace saltus::detail {

/// Sweep::run for runs that each start where the last one ended, on this thread. It goes on from `state`, and gives no
/// rows for runs before `begin`. After a run that fails, the next starts as that one did.
/// Now and then `keep` gets a state whose earlier runs are all written.
void run_in_series(const Sweep& sweep, CarriedState state, std::uint64_t begin, std::uint64_t end,
                   const std::function<void(std::string_view)>& write, const Heartbeat& heartbeat,
                   const std::function<void(const CarriedState&)>& keep = nullptr);

}  // namespace saltus::detail
