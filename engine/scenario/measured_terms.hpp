#pragma once

#include "engine/scenario/partial_model.hpp"

namespace saltus::detail {

/// Gives the model its measures and requirements. They have a graph of their own, so that they change nothing of a run.
/// Returns a tape for each.
std::vector<Tape> add_measures(PartialModel& partial);

}  // namespace saltus::detail
