#pragma once

#include "engine/analysis/orbit_search.hpp"

namespace saltus::detail {

/// Adds the branch through an orbit to the result as it goes, with its points, and a message if it ends early.
/// Throws OrbitFault if the branch is lost for no reason that it can name.
void follow_branch(ReturnMap& map, FoundOrbit first, OrbitResult& result);

}  // namespace saltus::detail
