#include "engine/expression/series_rules.hpp"

#include "engine/expression/differentiate.hpp"

namespace saltus::detail {

// The slopes are added behind the nodes that need them, so one sweep also meets theirs. It ends, since each function's
// slope is made of that function and of simpler ones.
SeriesRules::SeriesRules(Graph original, std::span<const int> roots) : graph(std::move(original)) {
    std::vector<int> waiting(roots.begin(), roots.end());
    std::vector<bool> is_done;
    while (!waiting.empty()) {
        const std::vector<int> nodes = graph.cone(waiting);
        waiting.clear();
        degrees_.resize(graph.size());
        slopes_.resize(graph.size());
        is_done.resize(graph.size());
        for (const int id : nodes) {
            if (is_done[id]) continue;
            is_done[id] = true;
            degrees_[id] = find_degree(id);
            if (degrees_[id] > 0) add_slopes(id);
            for (const int slope : slopes_[id])
                if (slope != 0) waiting.push_back(slope);
        }
    }
}

int SeriesRules::find_degree(int id) const {
    const Node& node = graph[id];
    if ((node.traits & moving) == 0 || (node.op >= Op::less && node.op <= Op::either)) return 0;
    const auto [a, b, c] = node.operands;
    switch (node.op) {
        case Op::load: return (node.traits & on_time) != 0 ? 1 : endless;
        case Op::negate:
        case Op::add:
        case Op::subtract: return std::max(degree(a), degree(b));
        case Op::multiply: return std::min(degree(a) + degree(b), endless);
        case Op::divide: return degree(b) == 0 ? degree(a) : endless;
        case Op::select: return std::max(degree(b), degree(c));
        default: return endless;
    }
}

void SeriesRules::add_slopes(int id) {
    const Term f = graph.term(id);
    const Op op = f.node().op;
    if (contains(std::array{Op::load, Op::negate, Op::add, Op::subtract, Op::multiply, Op::divide, Op::select}, op))
        return;
    for (int k = 0; k < operand_count(op); ++k) {
        if (degree(f.operand(k).id) == 0) continue;
        // With a lower power in it, a power's slope would need one more power, and so on without end.
        const Term slope = op == Op::pow && k == 0 ? f.operand(1) * f / f.operand(0) : partial_derivative(f, k);
        slopes_[id][k] = slope.id;
    }
}

std::vector<int> SeriesRules::cone(std::span<const int> roots) const {
    std::vector<int> nodes = graph.cone(roots);
    for (;;) {
        std::vector<int> wanted = nodes;
        for (const int id : nodes)
            for (const int slope : slopes_[id])
                if (slope != 0 && !std::ranges::binary_search(nodes, slope)) wanted.push_back(slope);
        if (wanted.size() == nodes.size()) return nodes;
        nodes = graph.cone(wanted);
    }
}

}  // namespace saltus::detail
