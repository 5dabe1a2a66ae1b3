#pragma once

#include "engine/scenario/assembly.hpp"

namespace saltus::detail {

/// Derives the model's bodies and constraints from its flows, which must be in `roots`.
void add_contacts(PartialModel& partial, Roots& roots, std::vector<Use>& uses);

/// Makes the model's Network of these unknowns, whose slots it already lists.
void add_network(PartialModel& partial, Roots& roots, std::vector<Use>& uses, const std::vector<Variants>& unknowns);

}  // namespace saltus::detail
