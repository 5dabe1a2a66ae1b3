#pragma once

#include "engine/scenario/partial_model.hpp"

namespace saltus::detail {

/// An expression as it was `lag` ago. It reads the past of each state, unknown, input and mode in it, and has corners
/// of its own. `name` is for the surfaces.
///
/// That could not tell how its branches were blended while one of its switches slid. So if it `may_blend` and has a
/// switch that can slide, an unknown mirrors it, and the past of that is read.
Term earlier_value(PartialModel& partial, Term expression, Term lag, std::string_view name, bool may_blend);

/// Before the start an unknown has no past to read, so another stands in, which solves its equation on the history.
/// Adds the equations of those, and of the mirrors, to the model's.
void add_equations_of_stand_ins(PartialModel& partial, std::vector<int>& flows);

}  // namespace saltus::detail
