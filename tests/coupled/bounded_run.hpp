#pragma once

#include "tests/coupled/scenario_writer.hpp"

namespace saltus::detail::coupled {

struct RunResult {
    /// In the system's own units.
    Trajectory trajectory{};
    /// Why the run did not get to the last time. Empty if it did.
    std::string complaint{};
};

/// Runs a scenario through these times. It does so in a child process with a limit on processor time, since a call that
/// hangs between events cannot be ended from inside. So a hang or a crash fails one trial, and the rest go on.
RunResult run_bounded(const Written& scenario, const Vector& times);

}  // namespace saltus::detail::coupled
