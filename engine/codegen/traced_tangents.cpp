// With the run's own step as a polynomial y(θ), a tangent obeys s' = ∂f/∂y s + ∂f/∂p. The right side is an expression
// like any other, so s has the recurrence s_{k+1} = unit [right side]_k / (k + 1).

#include "engine/codegen/traced_tangents.hpp"

#include "engine/codegen/blocked_products.hpp"
#include "engine/codegen/gathered_terms.hpp"
#include "engine/expression/differentiate.hpp"
#include "engine/expression/series_rules.hpp"

namespace saltus::detail {

Term entry_of_tangent(Term leaf, int size_of_y, int first) {
    const Node load = leaf.node();
    if (load.array == Array::y) return leaf.graph->load(Array::auxiliary, first + load.index, on_state);
    if (load.array != Array::held || leaf.has(on_sides | on_solved)) return leaf.number(0);
    return leaf.graph->load(Array::auxiliary, first + size_of_y + load.index);
}

TracedTangents trace_tangents(const Tape& flow, const TangentSeries::Shape& shape, int most_steps, bool for_lanes) {
    // A graph of its own, since the model's has loads of `auxiliary` that do not move.
    Graph original;
    const std::vector<int> flows = read_tape(flow, original);
    const int size = count(flows);
    std::vector<int> rates;
    for (int k = 0; k < shape.tangents; ++k)
        std::ranges::copy(
            differentiate(original, flows, [&](Term leaf) { return entry_of_tangent(leaf, size, k * shape.width); }),
            std::back_inserter(rates));
    rates = gather_terms(original, rates);
    SeriesRules rules(std::move(original), rates);
    Graph& graph = rules.graph;
    const int most_nodes = graph.size() + most_steps;
    const std::vector<int> cone = rules.cone(rates);
    const int time = graph.time().id;
    const Term unit = graph.load(Array::out, TangentSeries::unit);
    std::vector<std::vector<Term>> series(rates.size());
    for (int e = 0; e < count(rates); ++e)
        series[e].push_back(graph.load(Array::auxiliary, e / size * shape.width + e % size, on_state));
    const auto entry_of = [&](const Node& load) { return load.index / shape.width * size + load.index % shape.width; };
    const auto of_leaf = [&](Term leaf, int k) {
        const Node load = leaf.node();
        if (leaf.id == time) return k == 0 ? graph.load(Array::out, TangentSeries::t) : unit;
        if (load.array == Array::y)
            return k <= shape.degree ? graph.load(Array::y, load.index * shape.stride + k) : graph.constant(0);
        return k == 0 ? leaf : series[entry_of(load)][k];
    };

    std::vector<std::vector<int>> known(shape.order, std::vector<int>(graph.size()));
    const auto c = [&](int id, int k) { return graph.term(known[k][id]); };
    graph.substitute(
        cone, [&](Term leaf) { return of_leaf(leaf, 0); }, known[0]);
    const auto result_of = [&](int e) { return TangentSeries::first_entry + e * shape.entry_size(); };
    std::vector<int> roots(result_of(count(rates)), -1);
    BlockedProducts products(rules, known, roots);
    const std::vector<bool> is_tangent = find_tangents(graph, cone);
    for (const int id : cone) {
        const Node& node = graph[id];
        if (is_tangent[id] && node.op == Op::load && rules.degree(id) > 0)
            products.keeps(id, result_of(entry_of(node)) + TangentSeries::coefficients);
        if (!for_lanes) products.consider(id, is_tangent);
    }
    const auto expand = [&](int id, int k) {
        if (k <= 0 || k >= shape.order || k > rules.degree(id)) return;
        if (graph[id].op == Op::load) known[k][id] = of_leaf(graph.term(id), k).id;
        else known[k][id] = (products.has(id, k) ? products.coefficient(id, k) : rules.coefficient(id, k, c)).id;
    };
    // The sums grow with the series, so that they are ready when it is.
    std::vector<Term> powers{graph.constant(1), graph.load(Array::out, TangentSeries::theta)};
    std::vector<Term> rises(rates.size(), graph.constant(0));
    const auto add_order = [&](int k) {
        if (k > 1) powers.push_back(powers[k / 2] * powers[k - k / 2]);
        for (int e = 0; e < count(rates); ++e) {
            series[e].push_back((1.0 / k * unit) * c(rates[e], k - 1));
            rises[e] = rises[e] + powers[k] * series[e][k];
        }
    };
    // What depends on the run alone is expanded ahead.
    const int lead = for_lanes ? 0 : BlockedProducts::lead;
    for (int k = -lead; k < shape.order; ++k) {
        for (const int id : cone) expand(id, is_tangent[id] ? k : k + lead);
        if (k >= 0) add_order(k + 1);
        if (graph.size() > most_nodes) return {};
    }

    for (int e = 0; e < count(rates); ++e) {
        const std::vector<Term>& own = series[e];
        const auto size_of = [&](int k) { return abs(powers[k] * own[k]); };
        roots[result_of(e) + TangentSeries::value] = (own[0] + rises[e]).id;
        roots[result_of(e) + TangentSeries::tail] = (size_of(shape.order - 1) + size_of(shape.order)).id;
        for (int k = 0; k <= shape.order; ++k) roots[result_of(e) + TangentSeries::coefficients + k] = own[k].id;
    }
    Tape tape = make_tape(graph, roots);
    fuse_products(tape);
    products.add_to(tape);
    return {std::move(tape), count(roots)};
}

}  // namespace saltus::detail
