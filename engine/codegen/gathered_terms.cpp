#include "engine/codegen/gathered_terms.hpp"

#include <map>

namespace saltus::detail {

namespace {

class Gatherer {
public:
    Gatherer(Graph& graph, std::span<const int> roots) : graph_(graph), uses_(graph.size()), sums_(graph.size()) {
        const std::vector<int> cone = graph.cone(roots);
        is_tangent_ = find_tangents(graph, cone);
        for (const int id : roots) ++uses_[id];
        for (const int id : cone)
            for (const int operand : graph[id].operands) ++uses_[operand];
        for (const int id : cone) {
            if (!is_tangent_[id]) continue;
            sums_[id] = gather(id);
            // What is shared is worked out once.
            if (uses_[id] > 1) sums_[id] = alone(whole(id));
        }
    }

    Term whole(int id) { return is_tangent_[id] ? add_up(sums_[id]) : graph_.term(id); }

private:
    /// The factor of each node that depends on a tangent.
    using Sum = std::map<int, Term>;

    static Sum alone(Term term) { return {{term.id, term.number(1)}}; }
    Sum take(int id) { return uses_[id] > 1 ? sums_[id] : std::move(sums_[id]); }

    // Products of two series come last, since they are ready last.
    Term add_up(const Sum& sum) {
        Term total = graph_.constant(0);
        for (const bool moves : {false, true}) {
            for (const auto& [id, factor] : sum) {
                if (factor.has(moving) != moves) continue;
                const bool is_negated = factor.node().op == Op::negate || factor.is(-1);
                total = is_negated ? total - (-factor) * graph_.term(id) : total + factor * graph_.term(id);
            }
        }
        return total;
    }

    // A sum is not multiplied out, so a difference of equal tangents stays exactly zero.
    Sum times(Sum sum, Term factor) {
        if (sum.size() > 1 || (factor.has(moving) && sum.begin()->second.has(moving))) sum = alone(add_up(sum));
        Term& own = sum.begin()->second;
        const bool has_number = own.node().op == Op::multiply && own.operand(0).is_constant() && factor.is_constant();
        own = has_number ? (factor * own.operand(0)) * own.operand(1) : factor * own;
        return sum;
    }

    static Sum plus(Sum sum, const Sum& more, bool is_negated) {
        for (const auto& [id, factor] : more) {
            Term& own = sum.try_emplace(id, factor.number(0)).first->second;
            own = is_negated ? own - factor : own + factor;
        }
        return sum;
    }

    Sum gather(int id) {
        const Node node = graph_[id];
        const auto [a, b, c] = node.operands;
        if (node.op == Op::load) return alone(graph_.term(id));
        if (node.op == Op::negate) return plus({}, take(a), /*is_negated=*/true);
        if ((node.op == Op::add || node.op == Op::subtract) && is_tangent_[a] && is_tangent_[b])
            return plus(take(a), take(b), node.op == Op::subtract);
        if (node.op == Op::multiply && is_tangent_[a] != is_tangent_[b])
            return is_tangent_[a] ? times(take(a), graph_.term(b)) : times(take(b), graph_.term(a));
        // In braces, so that every compiler makes them in one order.
        const std::array operands{whole(a).id, whole(b).id, whole(c).id};
        return alone(graph_.make(node.op, operands[0], operands[1], operands[2], node.index));
    }

    Graph& graph_;
    std::vector<int> uses_;
    std::vector<Sum> sums_;
    std::vector<bool> is_tangent_;
};

}  // namespace

std::vector<bool> find_tangents(const Graph& graph, std::span<const int> cone) {
    std::vector<bool> is_tangent(graph.size());
    for (const int id : cone) {
        const Node& node = graph[id];
        is_tangent[id] = node.op == Op::load ? node.array == Array::auxiliary
                                             : std::ranges::any_of(node.operands, [&](int a) { return is_tangent[a]; });
    }
    return is_tangent;
}

std::vector<int> gather_terms(Graph& graph, std::span<const int> roots) {
    Gatherer gatherer(graph, roots);
    std::vector<int> gathered;
    for (const int id : roots) gathered.push_back(gatherer.whole(id).id);
    return gathered;
}

}  // namespace saltus::detail
