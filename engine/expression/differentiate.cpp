#include "engine/expression/differentiate.hpp"

#include <numbers>
#include <queue>

namespace saltus::detail {

namespace {

/// The derivative of a function of one operand by that operand.
Term outer_derivative(Term f, Term x) {
    const Term one = f.number(1);
    switch (f.node().op) {
        case Op::negate: return -one;
        case Op::sqrt: return f.number(0.5) / f;
        case Op::abs: return select(less(x, f.number(0)), -one, one);
        case Op::sin: return call(Op::cos, x);
        case Op::cos: return -call(Op::sin, x);
        case Op::tan: return one + f * f;
        case Op::asin: return one / call(Op::sqrt, one - x * x);
        case Op::acos: return -one / call(Op::sqrt, one - x * x);
        case Op::atan: return one / (one + x * x);
        case Op::sinh: return call(Op::cosh, x);
        case Op::cosh: return call(Op::sinh, x);
        case Op::tanh: return one - f * f;
        case Op::exp: return f;
        case Op::log: return one / x;
        case Op::log10: return f.number(std::numbers::log10e) / x;
        case Op::asinh: return one / call(Op::hypot, x, one);
        case Op::acosh: return one / call(Op::sqrt, (x - one) * (x + one));
        case Op::atanh: return one / ((one - x) * (one + x));
        case Op::expm1: return call(Op::exp, x);
        case Op::log1p: return one / (one + x);
        case Op::erf: return 2 * std::numbers::inv_sqrtpi * call(Op::exp, -(x * x));
        case Op::cbrt: return one / (3 * (f * f));
        case Op::delay: return f.graph->make(Op::delay_rate, x.id, 0, 0, f.node().index);
        default: return f.number(0);
    }
}

/// `d(k)` is the derivative of operand k.
Term chain_rule(Term f, std::invocable<int> auto d) {
    const Node node = f.node();
    const Term a = f.operand(0);
    const Term b = f.operand(1);
    if (d(0).is(0) && d(1).is(0) && d(2).is(0)) return f.number(0);
    // A power whose base is clipped is constant beyond its corner, however steep it is before.
    const auto unless_clipped = [&](Term slope) {
        return a.node().op == Op::clip ? select(call(Op::equal, a, f.number(0)), f.number(0), slope) : slope;
    };
    if (operand_count(node.op) == 1) return unless_clipped(outer_derivative(f, a) * d(0));
    switch (node.op) {
        case Op::add: return d(0) + d(1);
        case Op::subtract: return d(0) - d(1);
        case Op::multiply: return a.id == b.id ? 2 * (a * d(0)) : d(0) * b + a * d(1);
        case Op::divide: return (d(0) - f * d(1)) / b;
        case Op::atan2: return (b * d(0) - a * d(1)) / (a * a + b * b);
        case Op::hypot: return (a * d(0) + b * d(1)) / f;
        case Op::pow:  // a power that is zero stays so, whatever its exponent does
            return unless_clipped(b * power(a, b + -1) * d(0) + select(call(Op::equal, f * d(1), f.number(0)),
                                                                       f.number(0), f * call(Op::log, a) * d(1)));
        case Op::clip: return d(0);
        case Op::minimum: return select(less(a, b), d(0), d(1));
        case Op::maximum: return select(less(b, a), d(0), d(1));
        case Op::select: return select(a, d(1), d(2));
        default: return f.number(0);
    }
}

Term chain_rule(Term f, const std::vector<int>& derivatives) {
    return chain_rule(f, [&](int k) { return f.graph->term(derivatives[f.node().operands[k]]); });
}

}  // namespace

Term partial_derivative(Term f, int operand) {
    return chain_rule(f, [&](int k) { return f.number(k == operand ? 1 : 0); });
}

std::vector<int> differentiate(Graph& graph, std::span<const int> roots, const std::function<Term(Term)>& seed) {
    std::vector<int> derivatives(graph.size());
    for (const int id : graph.cone(roots))
        derivatives[id] =
            (graph[id].op == Op::load ? seed(graph.term(id)) : chain_rule(graph.term(id), derivatives)).id;
    std::vector<int> result;
    for (const int root : roots) result.push_back(derivatives[root]);
    return result;
}

// One column at a time, visiting only the nodes that the column's state reaches.
SymbolicJacobian jacobian_of(Graph& graph, std::span<const int> roots, int most_nodes,
                             const std::function<int(const Node&)>& column_of) {
    const std::vector<int> cone = graph.cone(roots);
    std::vector<std::vector<int>> users(graph.size());
    std::vector<std::vector<int>> rows_at(graph.size());
    for (const int id : cone)
        for (int k = 0; k < operand_count(graph[id].op); ++k) users[graph[id].operands[k]].push_back(id);
    for (int row = 0; row < count(roots); ++row) rows_at[roots[row]].push_back(row);

    SymbolicJacobian jacobian;
    std::vector<int> derivatives(graph.size());
    std::vector<int> visited;
    for (const int source : cone) {
        if (graph[source].op != Op::load) continue;
        const int column =
            column_of ? column_of(graph[source]) : (graph[source].array == Array::y ? graph[source].index : none);
        if (column == none) continue;
        std::priority_queue<int, std::vector<int>, std::greater<>> waiting;
        for (waiting.push(source); !waiting.empty(); waiting.pop()) {
            const int id = waiting.top();
            if (!visited.empty() && visited.back() == id) continue;
            visited.push_back(id);
            derivatives[id] = (id == source ? graph.constant(1) : chain_rule(graph.term(id), derivatives)).id;
            if (graph.term(derivatives[id]).is(0)) continue;
            for (const int user : users[id]) waiting.push(user);
            for (const int row : rows_at[id]) {
                jacobian.rows.push_back(row);
                jacobian.columns.push_back(column);
                jacobian.entries.push_back(derivatives[id]);
            }
        }
        if (graph.size() + count(jacobian.entries) > most_nodes) return {};
        for (const int id : visited) derivatives[id] = 0;
        visited.clear();
    }
    const int time = graph.time().id;
    for (const int entry : differentiate(graph, roots, [&](Term leaf) { return leaf.number(leaf.id == time ? 1 : 0); }))
        jacobian.entries.push_back(entry);
    return jacobian;
}

}  // namespace saltus::detail
