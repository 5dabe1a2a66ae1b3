#pragma once

#include "engine/model/code.hpp"

namespace saltus::detail {

/// Reads off the graph what each of the model's functions depends on. `model` must be complete but for that.
Dependencies find_dependencies(const Graph& graph, const Roots& roots, const Structure& model);

}  // namespace saltus::detail
