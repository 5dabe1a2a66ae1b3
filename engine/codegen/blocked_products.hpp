#pragma once

// A variational equation is linear: each of its products has one factor a that depends on the tangent, and one factor b
// that depends on the run alone, whose series can be had beforehand. So for a block of four orders from m on,
//
//   (a b)_k = sum_{j<m} a_j b_{k-j} + sum_{j=m..k} a_j b_{k-j},
//
// the first sum is known for all four at once, and takes one vector. That halves the code, and it is fetching the code
// that limits a long tape. A quotient a / b has the same sum, of its own coefficients with those of b.

#include <map>

#include "engine/codegen/tape.hpp"
#include "engine/expression/series_rules.hpp"

namespace saltus::detail {

/// Traces the coefficients of such products, with a Tape::Convolution for each block.
class BlockedProducts {
public:
    /// By how many orders b must be ahead. One block would do, but a vector's load waits for stores that are recent.
    static constexpr int lead = 2 * Tape::Convolution::width;

    /// `known` has the coefficient of each node, for each order. What must be in memory is added to `roots`.
    BlockedProducts(SeriesRules& rules, const std::vector<std::vector<int>>& known, std::vector<int>& roots)
        : rules_(rules), graph_(rules.graph), known_(known), roots_(roots) {}

    /// The series of this node is among the roots already, from `first` on.
    void keeps(int id, int first) { rows_[id] = first; }
    /// Takes the node on, if it is such a product.
    void consider(int id, const std::vector<bool>& is_tangent);

    /// Whether it has that coefficient. Those of a node are asked for in ascending order.
    bool has(int id, int k) const;
    Term coefficient(int id, int k);

    void add_to(Tape& tape) const;

private:
    struct Product {
        int a;
        int b;
        int sums = 0;  // where those of the present block are
    };

    Term known(int id, int k) const { return graph_.term(known_[k][id]); }
    int block_of(int k) const;
    int add_room(int entries);
    Node row_of(int id, int terms);

    SeriesRules& rules_;
    Graph& graph_;
    const std::vector<std::vector<int>>& known_;
    std::vector<int>& roots_;
    std::map<int, Product> products_;
    std::map<int, int> rows_;
    std::map<int, Tape::Convolution> convolutions_;  // by each entry that they write
};

}  // namespace saltus::detail
