#include "engine/scenario/partial_model.hpp"

namespace saltus::detail {

namespace {

bool is_even_power(Term power, Term base) {
    while (power.node().op == Op::multiply && power.operand(0).id == power.operand(1).id)
        if ((power = power.operand(0)).id == base.id) return true;
    return false;
}

/// The same sign with a simpler root: x for x^3, x^5 or x^9, and the square for hypot, which has a kink.
Term strip_power(Term x) {
    if (x.node().op == Op::hypot) return x.operand(0) * x.operand(0) + x.operand(1) * x.operand(1);
    for (int k = 0; k < 2 && x.node().op == Op::multiply; ++k)
        if (is_even_power(x.operand(k), x.operand(1 - k))) return x.operand(1 - k);
    return x;
}

/// Takes signs, constant factors and odd powers off an expression whose sign alone matters. Returns -1 if that flips
/// it.
int strip_scale(Term& x) {
    int orientation = 1;
    for (;;) {
        x = strip_power(x);
        const Op op = x.node().op;
        const auto is_factor = [&](int k) {
            return x.operand(k).is_constant() && std::isnormal(x.operand(k).node().value);
        };
        const int factor = (op == Op::multiply || op == Op::divide) && is_factor(1)
                               ? 1
                               : (op == Op::multiply && is_factor(0) ? 0 : none);
        if (op != Op::negate && factor == none) return orientation;
        orientation *= op == Op::negate ? -1 : sign_of(x.operand(factor).node().value);
        x = x.operand(factor == 0 ? 1 : 0);
    }
}

/// Gives a difference the one form in which it is a surface. Returns -1 if that flips its sign.
int normalise(Term& difference) {
    const int orientation = strip_scale(difference);
    if (difference.node().op != Op::subtract) return orientation;
    const Term left = difference.operand(0);
    const Term right = difference.operand(1);
    if (!left.is_constant() && (right.is_constant() || right.id >= left.id)) return orientation;
    difference = right - left;
    return -orientation;
}

}  // namespace

std::pair<int, int> PartialModel::find_surface(Term difference) const {
    const int orientation = normalise(difference);
    const auto found = surface_of_.find({difference.id, Surface::Kind::comparison});
    return {found != surface_of_.end() ? found->second : none, orientation};
}

int PartialModel::add_slot(Term initial) {
    initial_held.push_back(initial.id);
    return count(initial_held) - 1;
}

Term PartialModel::in_any(int automaton, const std::vector<int>& modes) {
    Term any = graph.constant(modes.empty() ? 1 : 0);
    for (const int mode : modes) any = call(Op::either, any, in_mode(automaton, mode));
    return any;
}

int PartialModel::find_mode(int automaton, const std::string& name) const {
    const auto& modes = model.automata[automaton].modes;
    const auto found = std::find(modes.begin(), modes.end(), name);
    return found == modes.end() ? none : static_cast<int>(found - modes.begin());
}

int PartialModel::add_surface(Term expression, Surface::Kind kind, std::string_view name, int slot) {
    model.surfaces.push_back({.name = std::string(name),
                              .kind = kind,
                              .slot = slot != none ? slot : add_slot(graph.constant(0)),
                              .moves = expression.has(moving | on_solved),
                              .line = line,
                              .is_solved = expression.has(on_solved)});
    if (expression.has(on_solved)) model.constraints.readers.push_back(count(surface_nodes));
    surface_nodes.push_back(expression.id);
    return count(surface_nodes) - 1;
}

// However a surface is written, it must be one surface: sliding along it moves all its uses together.
Term PartialModel::side(Term a, Term b, std::string_view name, int jumps, std::optional<int> wanted_side) {
    Term difference = a - b;
    if (difference.is_constant())
        return graph.constant(std::isnan(difference.node().value) ? not_a_number : sign_of(difference.node().value));
    const int orientation = normalise(difference);
    const auto [known, added] =
        surface_of_.try_emplace({difference.id, Surface::Kind::comparison}, count(surface_nodes));
    if (added)
        upkeep[side_load(add_surface(difference, Surface::Kind::comparison, name)).id] = {{known->second},
                                                                                          {difference.id}};
    Surface& surface = model.surfaces[known->second];
    surface.is_breakpoint = difference.node().op == Op::subtract && (difference.operand(0).node().op == Op::entry ||
                                                                     difference.operand(1).node().op == Op::entry);
    if (const int wanted = wanted_side.value_or(0) * orientation; wanted_side)
        surface.wanted_side = surface.jumps == 0 || surface.wanted_side == wanted ? wanted : 0;
    const bool mirrored = orientation < 0 && (jumps == Surface::below || jumps == Surface::above);
    surface.jumps |= mirrored ? Surface::below + Surface::above - jumps : jumps;
    return orientation * side_load(known->second);
}

// With k an integer near u, floor(u) is k or k - 1 by the side of u - k: an ordinary switch, which can slide too.
Term PartialModel::stair(Term u, bool upward, std::string_view name) {
    if (u.is_constant()) return call(upward ? Op::ceil : Op::floor, u);
    const Term k = nearest(u, name);
    const Term beyond = side(u, k, name, upward ? Surface::above : Surface::below, 0);
    return upward ? k + is_positive(beyond) : k - is_negative(beyond);
}

Term PartialModel::nearest(Term u, std::string_view name, const TableAxis* axis) {
    if (u.is_constant())
        return axis != nullptr ? call(Op::rank, u, column_term(graph, axis->edges)) + -1 : call(Op::floor, u + 0.5);
    const auto [known, added] = stair_of_.try_emplace({u.id, axis}, count(surface_nodes));
    if (added) {
        const int slot = add_slot(graph.constant(axis != nullptr ? axis->first_inner_cell : 0));
        const Term k = held(slot, on_events | on_sides);
        add_surface(axis != nullptr ? (u - entry_of(k, axis->centres)) / entry_of(k, axis->widths) : u - k,
                    Surface::Kind::stair, name, slot);
        if (axis != nullptr) model.surfaces.back().edges = axis->edges;
        upkeep[k.id] = {{known->second}, {u.id}, axis};
    }
    return side_load(known->second);
}

int PartialModel::constraint_surface(Term expression, Surface::Kind kind, std::string_view name, int constraint) {
    const int surface = add_surface(expression, kind, name, add_slot(graph.constant(1)));
    model.surfaces[surface].constraint = constraint;
    return surface;
}

int PartialModel::crossing_surface(Term expression, std::string_view name, int wanted_side) {
    expression = strip_power(expression);
    const auto [known, added] = surface_of_.try_emplace({expression.id, Surface::Kind::crossing}, count(surface_nodes));
    if (added)
        upkeep[side_load(add_surface(expression, Surface::Kind::crossing, name)).id] = {{known->second},
                                                                                        {expression.id}};
    int& wanted = model.surfaces[known->second].wanted_side;
    wanted = added || wanted == wanted_side ? wanted_side : 0;
    return known->second;
}

Term PartialModel::delayed(Term entry, Term lag, std::string_view name, const std::function<Term(Term)>& before_start) {
    const Term time = graph.time() - lag;
    const auto [known, added] = delay_of_.try_emplace({entry.id, lag.id}, count(model.delays));
    const int index = known->second;
    if (added) {
        const Node read = entry.node();
        Delay delay{.state = read.array == Array::y ? read.index : none,
                    .slot = read.array == Array::y ? none : read.index,
                    .span_slot = add_slot(graph.constant(-far_time)),
                    .steady_lag = !lag.has(moving)};
        add_slot(graph.constant(far_time));
        const Term span_start = held(delay.span_slot, on_events | on_sides);
        delay.lag_surface = add_surface(lag, Surface::Kind::lag, name);
        delay.start_surface = add_surface(time - span_start, Surface::Kind::span_start, name);
        delay.end_surface = add_surface(time - held(delay.span_slot + 1), Surface::Kind::span_end, name);
        upkeep[span_start.id] = {{delay.lag_surface, delay.start_surface, delay.end_surface}, {lag.id}};
        for (const int surface : upkeep[span_start.id].surfaces) model.surfaces[surface].delay = index;
        if (!lag.has(moving | on_events)) delay.lag_slot = add_slot(lag);
        model.delays.push_back(delay);
    }
    const Term in_history =
        less(held(model.delays[index].span_slot, on_events | on_sides), graph.constant(-far_time / 2));
    const Term value = select(in_history, before_start(in_history), graph.make(Op::delay, time.id, 0, 0, index));
    past.reads[value.id] = {entry.id, lag.id};
    return value;
}

}  // namespace saltus::detail
