#pragma once

#include "engine/expression/graph.hpp"

namespace saltus::detail {

enum class BoundKind {
    strict,    ///< Holds over the whole box, and is not finite if the box leaves a function's domain.
    tolerant,  ///< For a small box: it adds rounding error, and ignores the part outside a domain.
};

/// For each root, an expression for how far it can move when each load moves by up to `radius_of` it.
/// This is midpoint-radius interval arithmetic, written into the graph so that it compiles like anything else.
std::vector<int> radii_of(Graph& graph, std::span<const int> roots, BoundKind kind,
                          const std::function<Term(Term)>& radius_of);

}  // namespace saltus::detail
