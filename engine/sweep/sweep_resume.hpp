#pragma once

#include "engine/sweep/carried_state.hpp"
#include "engine/sweep/sweep.hpp"

namespace saltus::detail {

/// What tells one sweep of one scenario from another. It is kept beside the results, in a file of this name.
std::string sweep_identity(const Sweep& sweep, const Overrides& overrides, std::uint64_t begin, std::uint64_t end);
inline std::string identity_path(const std::string& results) { return results + ".sweep"; }

struct Resumption {
    std::uint64_t next_run;
    std::size_t bytes = 0;  ///< Of the file, that are good.
    bool is_exact = true;   ///< False if it has no identity, and its results agree with ours only to the tolerance.
};

/// Reads what a sweep from `begin` to `end` has left, and gives the good rows to `keep`. It changes nothing.
/// Throws Error if the file is from another scenario or sweep.
Resumption find_resumption(const Sweep& sweep, const std::string& path, const std::string& identity,
                           std::uint64_t begin, std::uint64_t end, const std::function<void(std::string_view)>& keep,
                           const Heartbeat& heartbeat);

/// The latest state that a sweep with `carry` has noted under its identity, of those that do not lie past `run`. Call
/// it only for a file that find_resumption has accepted.
CarriedState find_carried_state(const Sweep& sweep, const std::string& path, std::uint64_t run);

}  // namespace saltus::detail
