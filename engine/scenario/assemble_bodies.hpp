#pragma once

#include "engine/scenario/assembly.hpp"
#include "engine/scenario/ingredients.hpp"

namespace saltus::detail {

/// Splits the mass matrices into their blocks, and adds those to the model. Returns the nodes of their entries.
std::vector<int> add_bodies(PartialModel& partial, Roots& roots, Ingredients& ingredients);

/// Adds to the model's positions those of these entries of y that velocities move.
void add_positions(PartialModel& partial, Roots& roots, const std::set<int>& states);

/// "the velocity 'v'", "the force 'rod.force'" and the like, for the first such under a node.
std::string name_ingredient(const PartialModel& partial, Ingredients& ingredients, int node, int kinds);

}  // namespace saltus::detail
