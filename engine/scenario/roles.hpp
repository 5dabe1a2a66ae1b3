#pragma once

#include "engine/scenario/partial_model.hpp"

namespace saltus::detail {

/// A node that is in use while a condition holds.
struct Use {
    int node;
    int condition;
    bool by_guard;  ///< It only decides whether a transition fires, or is a truth value that is only reported.
};

/// For each surface, an expression for its Role from the modes and the sides. A surface in a branch that is not taken
/// is idle, so it costs nothing and may have no value. This is what stands in for enumerating combinations.
std::vector<int> surface_roles(PartialModel& partial, const std::vector<Use>& uses);

/// The comparisons that some conditions or values are made of.
std::vector<int> surfaces_in(PartialModel& partial, std::span<const int> nodes);

}  // namespace saltus::detail
