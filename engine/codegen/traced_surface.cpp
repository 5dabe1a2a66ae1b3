#include "engine/codegen/traced_surface.hpp"

#include "engine/expression/bound.hpp"
#include "engine/expression/differentiate.hpp"

namespace saltus::detail {

namespace {

bool keeps_affine(Term f) {
    const auto moves = [&](int k) { return f.operand(k).has(moving); };
    switch (f.node().op) {
        case Op::load:
        case Op::negate:
        case Op::add:
        case Op::subtract: return true;
        case Op::multiply: return !moves(0) || !moves(1);
        case Op::divide: return !moves(1);
        case Op::select: return !moves(0);
        default: return false;
    }
}

double binomial(int n, int k) {
    double result = 1;
    for (int i = 0; i < k; ++i) result = result * (n - i) / (i + 1);
    return result;
}

template <class Weight>
Term weighted_sum(const std::vector<Term>& terms, Weight weight) {
    Term sum = terms.front().number(0);
    for (int k = count(terms) - 1; k >= 0; --k) sum = sum + weight(k) * terms[k];
    return sum;
}

Term total_size(const std::vector<Term>& terms) {
    Term sum = terms.front().number(0);
    for (const Term term : terms) sum = sum + abs(term);
    return sum;
}

}  // namespace

bool is_affine(Term surface) {
    Graph& graph = *surface.graph;
    return surface.has(moving) && std::ranges::all_of(graph.cone(std::array{surface.id}), [&](int id) {
               return !graph.term(id).has(moving) || keeps_affine(graph.term(id));
           });
}

std::optional<TracedPolynomial> trace_polynomial(Term surface, Term t, Term h, const Curves& curves) {
    Graph& graph = *surface.graph;
    const std::array root{surface.id};
    if (!is_affine(surface)) return std::nullopt;

    const int degree = count(curves.front()) - 1;
    const Term zero = surface.number(0);
    const auto by_leaf = [&](Term of_time, auto of_state) {
        return [=](Term leaf) {
            return leaf.has(on_time) ? of_time : (leaf.has(on_state) ? of_state(leaf.node().index) : zero);
        };
    };
    std::vector<int> copies;
    const auto at_start = [&](int id) {
        const auto start_of = by_leaf(t, [&](int i) { return curves[i][0]; });
        graph.substitute(
            graph.cone(std::array{id}), [&](Term leaf) { return leaf.has(moving) ? start_of(leaf) : leaf; }, copies);
        return graph.term(copies[id]);
    };
    std::vector<Term> powers{at_start(surface.id)};
    for (int k = 1; k <= degree; ++k)
        powers.push_back(graph.term(
            differentiate(graph, root, by_leaf(k == 1 ? h : zero, [&](int i) { return curves[i][k]; })).front()));

    // The same rounding error that Segment allows for, carried through the surface, and that of the sums below.
    const auto rounding = by_leaf(epsilon * (abs(t) + h), [&](int i) { return 2 * epsilon * total_size(curves[i]); });
    const Term noise =
        at_start(radii_of(graph, root, BoundKind::tolerant, rounding).front()) + epsilon * total_size(powers);
    return TracedPolynomial{powers, noise};
}

std::optional<TracedSurface> trace_surface(Term surface, Term t, Term h, const Curves& curves) {
    const std::optional<TracedPolynomial> polynomial = trace_polynomial(surface, t, h, curves);
    if (!polynomial) return std::nullopt;
    const auto& [powers, noise] = *polynomial;
    const int degree = count(powers) - 1;
    const Term zero = surface.number(0);
    TracedSurface traced{{}, zero, zero};
    for (int j = 0; j <= degree; ++j)
        traced.enclosure.push_back(weighted_sum(powers, [&](int k) { return std::ldexp(binomial(k, j), -k); }));
    traced.enclosure.push_back(noise);

    Term low;
    Term high;
    for (int j = 1; j <= degree; ++j) {
        const Term control = weighted_sum(powers, [&](int k) { return binomial(j, k) / binomial(degree, k); });
        low = j == 1 ? control : call(Op::minimum, low, control);
        high = j == 1 ? control : call(Op::maximum, high, control);
    }
    traced.hull_centre = 0.5 * (low + high);
    traced.hull_radius = 0.5 * (high - low) + 2 * noise;
    return traced;
}

// The bound is made for loads, which are then replaced by the box.
std::vector<int> trace_bounds(std::span<const int> surfaces, Term t, Term h, const std::vector<Term>& centres,
                              const std::vector<Term>& radii) {
    Graph& graph = *t.graph;
    const int size = count(centres);
    const auto radius_of = [&](Term leaf) {
        if (leaf.has(on_time)) return 0.5 * h;
        return leaf.has(on_state) ? graph.load(Array::auxiliary, size + leaf.node().index) : leaf.number(0);
    };
    std::vector<int> bounds(surfaces.begin(), surfaces.end());
    for (const int radius : radii_of(graph, surfaces, BoundKind::strict, radius_of)) bounds.push_back(radius);
    const int time = graph.time().id;
    const auto box = [&](Term leaf) {
        const Node node = leaf.node();
        if (leaf.id == time) return t + 0.5 * h;
        if (node.array == Array::y) return centres[node.index];
        return node.array == Array::auxiliary && node.index >= size ? radii[node.index - size] : leaf;
    };
    std::vector<int> copies;
    graph.substitute(graph.cone(bounds), box, copies);
    for (int& bound : bounds) bound = copies[bound];
    return bounds;
}

}  // namespace saltus::detail
