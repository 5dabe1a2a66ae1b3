#pragma once

#include "engine/expression/graph.hpp"

namespace saltus::detail {

/// For each node of a cone, whether it depends on a tangent, which is to say on a load of `auxiliary`.
std::vector<bool> find_tangents(const Graph& graph, std::span<const int> cone);

/// Gathers the terms of sums that are linear in tangents, so that 3 (2 (y s)) + 5 s becomes (6 y + 5) s. One order of
/// a series then waits for the last through one product, and not through all those steps. No product of two series is
/// added. Returns the new roots.
std::vector<int> gather_terms(Graph& graph, std::span<const int> roots);

}  // namespace saltus::detail
