#pragma once

#include <map>
#include <set>

#include "engine/expression/graph.hpp"

namespace saltus::detail {

/// The breakpoints of a table, with the whole line cut into *cells* round them.
///
/// A run keeps the cell that the argument is in, as it keeps the whole number near the argument of `floor`, and watches
/// only that cell's breakpoint. It changes cell once the argument is a quarter of a width outside. So each cell is
/// narrow enough to be left before any other breakpoint is reached.
struct TableAxis {
    Vector breakpoints;
    Vector edges;  ///< Where each cell begins, and then where the last one ends.
    Vector centres;
    Vector widths;
    Vector owners;  ///< The index of each cell's breakpoint.
    int first_inner_cell = 0;
};

/// The numbers that a model's tables read. Equal columns are kept once, and none ever moves.
class TableData {
public:
    const Vector& column(Vector numbers) { return *columns_.insert(std::move(numbers)).first; }
    /// The breakpoints must rise.
    const TableAxis& axis(const Vector& breakpoints);

    /// Those of the axes too, in an order that depends on their numbers alone.
    std::vector<const Vector*> all_columns() const;

private:
    std::set<Vector> columns_;
    std::map<Vector, TableAxis> axes_;
};

/// A table's axes, and its values row by row: a column of numbers, or else nodes if some of them are varied.
struct TableValues {
    std::vector<const TableAxis*> axes;
    const Vector* numbers = nullptr;
    std::vector<int> nodes{};
};

inline Term column_term(Graph& graph, const Vector& column) { return graph.constant(as_operand(column)); }
inline Term entry_of(Term index, const Vector& column) {
    return call(Op::entry, index, column_term(*index.graph, column));
}

}  // namespace saltus::detail
