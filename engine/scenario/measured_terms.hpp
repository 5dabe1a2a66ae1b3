#pragma once

#include "engine/scenario/partial_model.hpp"

namespace saltus::detail {

/// Gives the model its measures and requirements. They have a graph of their own, so that they change nothing of a run.
void add_measures(PartialModel& partial, std::shared_ptr<const TableData> tables);

}  // namespace saltus::detail
