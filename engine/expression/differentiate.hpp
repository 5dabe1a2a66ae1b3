#pragma once

#include "engine/expression/graph.hpp"

namespace saltus::detail {

/// The derivatives of `roots` in one direction, which `seed` gives for each load. Branches stay as they are.
std::vector<int> differentiate(Graph& graph, std::span<const int> roots, const std::function<Term(Term)>& seed);

/// The derivative of an operation by one of its operands, which must differ if it is a product.
Term partial_derivative(Term f, int operand);

struct SymbolicJacobian {
    std::vector<int> rows;
    std::vector<int> columns;
    std::vector<int> entries;  ///< Node ids: those at (rows, columns), then the derivative of each root by time.
};

/// Empty if it would outgrow `most_nodes`. `column_of` gives the column of a load, or none; unless given, its entry of
/// y.
SymbolicJacobian jacobian_of(Graph& graph, std::span<const int> roots, int most_nodes,
                             const std::function<int(const Node&)>& column_of = {});

}  // namespace saltus::detail
