#pragma once

#include <memory>

#include "engine/expression/graph.hpp"
#include "hybrid/automaton/equations.hpp"

namespace saltus::detail {

/// Any operation of one or two operands but the delays.
Enclosure enclose_operation(Op op, const Enclosure& a, const Enclosure& b);

/// Evaluates parts of a graph on Taylor models. Each call costs in proportion to the part, and allocates nothing.
class Encloser {
public:
    /// `flows` are the nodes of the states' derivatives.
    Encloser(const Graph& graph, std::span<const int> flows, Past* const& past);

    Enclosure along(int root, const Segment& path, double from, double to, const double* held);

    /// Taylor coefficients 0 to `order` of the root along the flow.
    void series(int root, Point at, double unit, int order, double* out);

    bool reads(int root, int slot);

private:
    void forget_cone();
    void add_to_cone(int root);
    Enclosure combine(const Node& node) const;
    const Enclosure& of(int id) const { return values_[place_[id]]; }

    template <class LoadState>
    void evaluate(const Enclosure& time, const double* held, LoadState load_state);

    const Graph& graph_;
    std::span<const int> flows_;
    Past* const& past_;
    int cone_root_ = -1;
    std::vector<int> cone_;   // operands before their users
    std::vector<int> place_;  // in the cone, or -1
    std::vector<int> stack_;
    std::unique_ptr<Enclosure[]> values_;  // left untouched, and so out of memory, beyond the largest cone
};

}  // namespace saltus::detail
