#include "engine/scenario/partial_model.hpp"

#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"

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

}  // namespace

Symbol* PartialModel::declare(const Word& name, Symbol::Kind kind) {
    static constexpr std::array<const char*, 5> kinds{"a parameter", "a state", "an algebraic unknown", "an input",
                                                      "a definition"};
    const std::string quoted = in_quotes(name.text);
    if (name.text == "t" || name.text == "pi") {
        diagnostics.error(name.place, concat(quoted, " is built in; choose another name"));
    } else if (!is_identifier(name.text)) {
        diagnostics.error(
            name.place,
            concat(quoted,
                   " cannot be a name: use letters, digits and _, start with a letter, and avoid and, or and not"));
    } else if (const auto [entry, added] = symbols.try_emplace(name.text, Symbol{kind, name.place}); added) {
        return &entry->second;
    } else {
        diagnostics.error(name.place, concat(quoted, " is already ", kinds[static_cast<int>(entry->second.kind)],
                                             ", on line ", entry->second.place.line));
    }
    return nullptr;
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
    constexpr std::size_t longest_name = 80;
    std::size_t end = 0;
    while (end < name.size() && end < longest_name) end += letter_at(name, end).bytes;
    std::string label = concat(name.substr(0, end), end < name.size() ? "..." : "");
    std::replace(label.begin(), label.end(), '\n', ' ');
    model.surfaces.push_back({.name = label,
                              .kind = kind,
                              .slot = slot != none ? slot : add_slot(graph.constant(0)),
                              .moves = expression.has(moving),
                              .line = line});
    surface_nodes.push_back(expression.id);
    return count(surface_nodes) - 1;
}

// However a surface is written, it must be one surface: sliding along it moves all its uses together.
Term PartialModel::side(Term a, Term b, std::string_view name, int jumps, std::optional<int> wanted_side) {
    Term difference = a - b;
    if (difference.is_constant())
        return graph.constant(std::isnan(difference.node().value) ? not_a_number : sign_of(difference.node().value));
    int orientation = strip_scale(difference);
    if (difference.node().op == Op::subtract) {
        const Term left = difference.operand(0);
        const Term right = difference.operand(1);
        if (left.is_constant() || (!right.is_constant() && right.id < left.id)) {
            difference = right - left;
            orientation = -orientation;
        }
    }
    const auto [known, added] =
        surface_of_.try_emplace({difference.id, Surface::Kind::comparison}, count(surface_nodes));
    if (added)
        upkeep[side_load(add_surface(difference, Surface::Kind::comparison, name)).id] = {{known->second},
                                                                                          {difference.id}};
    Surface& surface = model.surfaces[known->second];
    if (const int wanted = wanted_side.value_or(0) * orientation; wanted_side)
        surface.wanted_side = surface.jumps == 0 || surface.wanted_side == wanted ? wanted : 0;
    const bool mirrored = orientation < 0 && (jumps == Surface::below || jumps == Surface::above);
    surface.jumps |= mirrored ? Surface::below + Surface::above - jumps : jumps;
    return orientation * side_load(known->second);
}

// With k an integer near u, floor(u) is k or k - 1 by the side of u - k: an ordinary switch, which can slide too.
Term PartialModel::stair(Term u, bool upward, std::string_view name) {
    if (u.is_constant()) return call(upward ? Op::ceil : Op::floor, u);
    const auto [known, added] = surface_of_.try_emplace({u.id, Surface::Kind::stair}, count(surface_nodes));
    if (added) {
        const int slot = add_slot(graph.constant(0));
        add_surface(u - held(slot, on_events | on_sides), Surface::Kind::stair, name, slot);
        upkeep[side_load(known->second).id] = {{known->second}, {u.id}};
    }
    const Term nearest = side_load(known->second);
    const Term beyond = side(u, nearest, name, upward ? Surface::above : Surface::below, 0);
    return upward ? nearest + is_positive(beyond) : nearest - is_negative(beyond);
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

Term PartialModel::delayed(int state, Term lag, std::string_view name, const std::function<Term(Term)>& before_start) {
    const Term time = graph.time() - lag;
    const auto [known, added] = delay_of_.try_emplace({state, lag.id}, count(model.delays));
    const int index = known->second;
    if (added) {
        Delay delay{.state = state, .span_slot = add_slot(graph.constant(-far_time)), .steady_lag = !lag.has(moving)};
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
    return select(in_history, before_start(time), graph.make(Op::delay, time.id, 0, 0, index));
}

}  // namespace saltus::detail
