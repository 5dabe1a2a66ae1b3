#include "engine/scenario/corners.hpp"

#include "engine/expression/bound.hpp"
#include "engine/expression/real_terms.hpp"
#include "engine/scenario/vanishing.hpp"
#include "hybrid/motion/step_control.hpp"

namespace saltus::detail {

namespace {

/// Copies a cone, with `edit(old, copy)` in place of each node. `copies` gets the new id at each old one.
template <class Edit>
void rewrite(Graph& graph, const std::vector<int>& cone, std::vector<int>& copies, Edit edit) {
    copies.resize(graph.size());
    for (const int id : cone) {
        const Node node = graph[id];
        const auto [a, b, c] = node.operands;
        const Term copy = operand_count(node.op) == 0
                              ? graph.term(id)
                              : graph.make(node.op, copies[a], copies[b], copies[c], node.index);
        copies[id] = edit(graph.term(id), copy).id;
    }
}

Term side_of(PartialModel& partial, int surface) {
    return partial.held(partial.model.surfaces[surface].slot, on_events | on_sides);
}

bool is_unknown(const Node& node, const Structure& model) {
    return node.op == Op::load && node.array == Array::y && node.index >= model.states;
}

void note_what_equations_read(PartialModel& partial, std::span<const int> residuals) {
    const Graph& graph = partial.graph;
    Structure& model = partial.model;
    model.slots_of_equations.clear();
    std::vector<char> is_read(graph.size());
    for (const int id : residuals) is_read[id] = 1;
    for (int id = graph.size() - 1; id >= 0; --id) {
        if (is_read[id] == 0) continue;
        for (const int operand : graph[id].operands) is_read[operand] = 1;
        if (graph[id].op != Op::load || graph[id].array != Array::held) continue;
        model.slots_of_equations.push_back(graph[id].index);
        if (const auto found = partial.upkeep.find(id); found != partial.upkeep.end())
            for (const int input : found->second.inputs) is_read[input] = 1;
    }
    std::ranges::sort(model.slots_of_equations);
}

void note_bending_surfaces(PartialModel& partial) {
    const Graph& graph = partial.graph;
    Structure& model = partial.model;
    std::vector<char> reads_unknown(graph.size());
    for (int id = 0; id < graph.size(); ++id)
        reads_unknown[id] =
            static_cast<char>(is_unknown(graph[id], model) || std::ranges::any_of(graph[id].operands, [&](int operand) {
                                  return reads_unknown[operand];
                              }));
    for (int j = 0; j < count(model.surfaces); ++j) {
        Surface& surface = model.surfaces[j];
        surface.bends_equations = surface.kind == Surface::Kind::comparison && model.equations_read(surface.slot) &&
                                  reads_unknown[partial.surface_nodes[j]] != 0;
    }
}

bool is_fractional_power(Term node) {
    const Op op = node.node().op;
    if ((op != Op::sqrt && op != Op::pow) || !node.operand(0).has(moving)) return false;
    if (op == Op::sqrt) return true;
    const double exponent = node.operand(1).node().value;
    return node.operand(1).is_constant() ? exponent > 0 && exponent != std::floor(exponent)
                                         : !node.operand(1).has(moving);
}

Term is_not_given(Term slot) { return slot <= slot.number(RootLaw::not_given); }

class Powers {
public:
    Powers(PartialModel& partial, Roots& roots)
        : partial_(partial),
          graph_(partial.graph),
          roots_(roots),
          vanishing_(partial),
          is_in_flow_(graph_.size()),
          is_never_negative_(graph_.size()) {
        for (const int id : graph_.cone(roots.flows)) is_in_flow_[id] = 1;
    }

    void shape() {
        const auto lists = {&roots_.flows, &roots_.definitions, &roots_.surfaces};
        std::vector<int> all;
        for (const std::vector<int>* list : lists) all.insert(all.end(), list->begin(), list->end());
        for (const Roots::Reset& reset : roots_.resets) all.insert(all.end(), reset.values.begin(), reset.values.end());
        rewrite(graph_, graph_.cone(all), copies_, [this](Term old, Term copy) { return edit(old, copy); });
        for (std::vector<int>* list : lists)
            for (int& id : *list) id = copies_[id];
        for (Roots::Reset& reset : roots_.resets)
            for (int& id : reset.values) id = copies_[id];
    }

private:
    /// Lengths and distances are never near the edge of the domain, and are spared the cost of it.
    bool is_never_negative(Term node) const {
        const auto both = [&] {
            return is_never_negative_[node.operand(0).id] && is_never_negative_[node.operand(1).id];
        };
        switch (node.node().op) {
            case Op::constant: return node.node().value >= 0;
            case Op::exp:
            case Op::cosh:
            case Op::hypot: return true;
            case Op::multiply: return node.operand(0).id == node.operand(1).id || both();
            case Op::add:
            case Op::divide: return both();
            default: return false;
        }
    }

    Term edit(Term old, Term copy) {
        is_never_negative_[old.id] = is_never_negative(old);
        const bool drives = is_in_flow_[old.id] != 0 && old.has(on_state);
        if (old.node().op == Op::cbrt && drives) {
            const Term given = add_law(old, copy.operand(0), copy.number(1.0 / 3));
            partial_.model.root_laws.back().is_odd = true;
            return select(is_not_given(given), copy, given);
        }
        if (!is_fractional_power(old) || is_never_negative_[old.operand(0).id] ||
            (is_in_flow_[old.id] == 0 && vanishing_.of(old.operand(0).id).empty()))
            return copy;
        const Term exponent = old.node().op == Op::sqrt ? copy.number(0.5) : copy.operand(1);
        const Term is_fractional = exponent > 0 && whole_part(exponent) < exponent;
        const Term base = call(Op::clip, copy.operand(0), select(is_fractional, edge_of_domain(old), copy.number(0)));
        const Term value = power(base, exponent);
        if (!drives || (exponent > 1).is(1)) return value;
        const Term given = add_law(old, copy.operand(0), exponent);
        return select(is_not_given(given), value, given);
    }

    /// The least base that counts as zero.
    Term edge_of_domain(Term old) {
        Term is_pending = old.number(0);
        for (const Vanishing::Zero& zero : vanishing_.of(old.operand(0).id)) {
            const Term past = zero.orientation * side_of(partial_, zero.surface) * graph_.term(copies_[zero.node]);
            is_pending = is_pending || (graph_.term(roots_.logic[zero.surface]) > 0 && past <= 0);
        }
        return select(is_pending, old.number(-infinity), -tolerance_of(graph_.term(copies_[old.operand(0).id])));
    }

    Term tolerance_of(Term value) {
        int& slot = partial_.model.tolerance_slot;
        if (slot == none) {
            slot = partial_.add_slot(value.number(0));
            partial_.add_slot(value.number(0));
        }
        const auto radius_of = [&](Term leaf) {
            if (leaf.has(on_time)) return instant_length(leaf, leaf);
            return leaf.has(on_state) ? partial_.held(slot, 0) + partial_.held(slot + 1, 0) * abs(leaf)
                                      : leaf.number(0);
        };
        return graph_.term(radii_of(graph_, std::array{value.id}, BoundKind::tolerant, radius_of).front());
    }

    /// Returns the load of its slot.
    Term add_law(Term old, Term base, Term exponent) {
        const int slot = partial_.add_slot(old.number(RootLaw::not_given));
        RootLaw& law = partial_.model.root_laws.emplace_back(RootLaw{.slot = slot});
        for (const Vanishing::Zero& zero : vanishing_.of(old.operand(0).id)) {
            law.surfaces.push_back(zero.surface);
            partial_.model.surfaces[zero.surface].root_laws.push_back(count(roots_.bases));
        }
        roots_.bases.push_back(base.id);
        roots_.exponents.push_back(exponent.id);
        return partial_.held(slot, 0);
    }

    PartialModel& partial_;
    Graph& graph_;
    Roots& roots_;
    Vanishing vanishing_;
    std::vector<char> is_in_flow_;
    std::vector<bool> is_never_negative_;
    std::vector<int> copies_;
};

}  // namespace

void shape_equations(PartialModel& partial, Roots& roots) {
    // A power just above one is as good as a straight line, whose corner a frozen side serves well.
    constexpr double least_flat_order = 1.01;
    Graph& graph = partial.graph;
    Structure& model = partial.model;
    if (model.unknowns == 0) return;
    const std::span<int> residuals = std::span(roots.flows).subspan(model.states);
    note_what_equations_read(partial, residuals);
    note_bending_surfaces(partial);
    const Vanishing vanishing(partial);
    std::vector<int> copies;
    std::vector<int> freed;
    rewrite(graph, graph.cone(residuals), copies, [&](Term old, Term copy) {
        for (const Vanishing::Zero& zero : vanishing.of(old.id)) {
            if (zero.order < least_flat_order || !model.surfaces[zero.surface].bends_equations) continue;
            const Term value = zero.orientation * graph.term(copies[zero.node]);
            const int side = side_of(partial, zero.surface).id;
            graph.substitute(
                graph.cone(std::array{copy.id}),
                [&](Term leaf) { return leaf.id == side ? (value > 0) - (value < 0) : leaf; }, freed);
            const Node factor = graph[zero.node];
            if (freed[copy.id] != copy.id && is_unknown(factor, model)) {
                model.flatness.resize(model.size(), 1);
                model.flatness[factor.index] = std::max(model.flatness[factor.index], zero.order);
            }
            copy = graph.term(freed[copy.id]);
        }
        return copy;
    });
    for (int& id : residuals) id = copies[id];
    note_what_equations_read(partial, residuals);
}

void shape_powers(PartialModel& partial, Roots& roots) {
    Graph& graph = partial.graph;
    for (int id = 0; id < graph.size(); ++id)
        if (is_fractional_power(graph.term(id)) || graph[id].op == Op::cbrt) return Powers(partial, roots).shape();
}

}  // namespace saltus::detail
