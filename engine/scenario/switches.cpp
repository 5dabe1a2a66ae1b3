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
    return less(b + doubt, a) - less(a + doubt, b) +
           select(call(Op::equal, difference, difference), a.number(0), difference);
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

Term Switches::rank(Term x, const TableAxis& axis, bool jumps) const {
    if (!locates(x)) return call(Op::rank, x + time_doubt(x), column_term(partial.graph, axis.breakpoints));
    const Term owner = entry_of(partial.nearest(x, name(), &axis), axis.owners);
    return owner + 1 - is_negative(side(x, entry_of(owner, axis.breakpoints), jumps ? Surface::below : 0));
}

}  // namespace saltus::detail
