#pragma once

#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

/// Moves a run with Settings::is_varied to a rest point of the flow that is in force, with time, inputs, modes and
/// branches frozen. Returns why it could not, and then leaves the run where the search ended.
std::string find_rest_point(Simulator& simulator, const Heartbeat& heartbeat);

/// What would happen at once to a run that has been moved from the state `from`: the first event that changes its
/// branch, mode or state. Empty if there is none. The run is not to be used afterwards.
std::string event_off_branch(Simulator& simulator, const Vector& from);

/// The flows and outputs whose slopes are others just beside the point, as the states and these inputs move.
/// The simulator is then in no state to go on.
std::vector<std::string> corners_at_point(Simulator& simulator, const std::vector<std::string>& inputs,
                                          const std::vector<int>& outputs);

}  // namespace saltus::detail
