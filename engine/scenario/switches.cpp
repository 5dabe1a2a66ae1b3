#include "engine/scenario/switches.hpp"

#include "engine/expression/bound.hpp"

namespace saltus::detail {

std::string Switches::name() const {
    partial.line = partial.pool.line(piece);
    return partial.pool.label(piece);
}

// How far the rounding of t can move a value. Times that are one instant are equal.
Term Switches::time_doubt(Term value) const {
    const Term zero = value.number(0);
    if (!value.has(on_time) || context.reach != Context::Reach::everything || context.is_measured) return zero;
    Graph& graph = partial.graph;
    const auto radius_of = [&](Term leaf) {
        return leaf.has(on_time) ? graph.load(Array::scratch, passed::time_auxiliary) : zero;
    };
    const Term doubt = graph.term(radii_of(graph, std::array{value.id}, BoundKind::tolerant, radius_of).front());
    return select(less(doubt, zero.number(infinity)), doubt, zero);
}

Term Switches::side(Term a, Term b, int jumps, int wanted) const {
    const Term difference = a - b;
    if (locates(difference))
        return partial.side(
            a, b, name(), jumps,
            context.in_contact || jumps == 0 ? std::nullopt : std::optional(context.is_two_way ? 0 : wanted));
    const Term doubt = time_doubt(difference);
    const Term by_value = less(b + doubt, a) - less(a + doubt, b) +
                          select(call(Op::equal, difference, difference), a.number(0), difference);
    if (!context.is_measured || jumps == 0) return by_value;
    if (partial.observes == nullptr) {
        partial.measured_surfaces[piece] = partial.find_surface(difference);
        return by_value;
    }
    // While the motion slides on it, its value is only drift, and the side is that of each branch in turn.
    const auto [surface, orientation] = partial.observes->measured_surfaces.at(piece);
    if (surface == none || difference.is_constant()) return by_value;
    const Term is_held = partial.graph.load(Array::auxiliary, surface, on_state);
    return select(is_held, orientation * partial.held(partial.observes->model.surfaces[surface].slot), by_value);
}

Term Switches::choose(Term a, Term b, Term low, Term high) const {
    const Term sign = side(a, b);
    const Term chosen = select(less(sign, a.number(0)), low, high);
    return context.located && sign.has(on_sides) ? chosen : chosen + call(Op::multiply, a.number(0), sign);
}

Term Switches::stair(Term u, bool upward) const {
    if (locates(u)) return partial.stair(u, upward, name());
    return upward ? call(Op::ceil, u - time_doubt(u)) : call(Op::floor, u + time_doubt(u));
}

Term Switches::rank_by_halves(Term x, std::span<const double> breakpoints, int below, bool jumps) const {
    if (breakpoints.empty()) return x.number(below);
    const int half = count(breakpoints) / 2;
    const Term is_under = is_negative(side(x, x.number(breakpoints[half]), jumps ? Surface::below : 0));
    const Term lower = rank_by_halves(x, breakpoints.first(half), below, jumps);
    return select(is_under, lower, rank_by_halves(x, breakpoints.subspan(half + 1), below + half + 1, jumps));
}

Term Switches::rank(Term x, const TableAxis& axis, bool jumps) const {
    if (!locates(x)) return call(Op::rank, x + time_doubt(x), column_term(partial.graph, axis.breakpoints));
    // The root of an equation is followed from corner to corner, and so each must be a surface of its own.
    constexpr int most_corners_of_a_root = 1000;
    const auto is_unknown = [this](int id) {
        const Node& node = partial.graph[id];
        return node.op == Op::load && node.array == Array::y && node.index >= partial.model.states;
    };
    if (partial.model.unknowns > 0 && count(axis.breakpoints) <= most_corners_of_a_root &&
        std::ranges::any_of(partial.graph.cone(std::array{x.id}), is_unknown))
        return rank_by_halves(x, axis.breakpoints, 0, jumps);
    const Term owner = entry_of(partial.nearest(x, name(), &axis), axis.owners);
    return owner + 1 - is_negative(side(x, entry_of(owner, axis.breakpoints), jumps ? Surface::below : 0));
}

}  // namespace saltus::detail
