#include "engine/scenario/measured_terms.hpp"

#include "engine/scenario/lowering.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

/// A model with the same names, in which each variable and each measure is an entry of y.
void name_what_is_observed(const PartialModel& partial, PartialModel& observed) {
    Graph& graph = observed.graph;
    observed.observes = &partial;
    observed.model.automata = partial.model.automata;
    observed.model.is_backward = partial.model.is_backward;
    observed.modes_by_path = partial.modes_by_path;
    observed.symbols = partial.symbols;
    for (auto& [name, symbol] : observed.symbols) {
        if (symbol.kind != Symbol::Kind::parameter) continue;
        const Node& node = partial.graph[symbol.node];
        symbol.node = symbol.setup_node =
            (node.op == Op::load ? observed.held(node.index, 0) : graph.constant(node.value)).id;
    }
    for (int i = 0; i < count(partial.model.variables); ++i)
        observed.symbols[partial.model.variables[i].name].node = graph.load(Array::y, i, on_state).id;
}

}  // namespace

std::vector<Tape> add_measures(PartialModel& partial) {
    if (partial.flat.measures.empty()) return {};
    Structure& model = partial.model;
    PartialModel observed(partial.flat, partial.diagnostics, partial.tables);
    name_what_is_observed(partial, observed);
    std::vector<Tape> tapes;
    const auto add = [&](const FlatMeasure& flat) {
        const Context context{.located = false, .is_measured = true};
        Measure& measure =
            model.measures.emplace_back(Measure{flat.name.text, flat.kind, none, none, flat.transitions});
        for (const int contact : flat.contacts) measure.reads.push_back(count(model.transitions) + contact);
        if (flat.from != none) measure.from_slot = partial.add_slot(lower_setup(partial, flat.from));
        if (flat.to != none)
            measure.to_slot = partial.add_slot(lower_setup(partial, flat.to, /*may_be_infinite=*/true));
        Tape& tape = tapes.emplace_back();
        if (flat.kind == Measure::Kind::count) return;
        const bool is_truth = flat.kind >= Measure::Kind::first;
        const std::size_t errors = partial.diagnostics.error_count();
        lower(partial, flat.value, context);
        if (partial.diagnostics.error_count() > errors) return;
        tape = make_tape(observed.graph,
                         std::array{(is_truth ? lower_condition : lower_number)(observed, flat.value, context).id});
        for (Node& step : tape.steps) {
            if (step.op != Op::load || step.array != Array::y) continue;
            if (step.index >= count(model.variables)) measure.kind = Measure::Kind::at_end;
            measure.reads.push_back(std::exchange(step.index, count(measure.reads)));
        }
        for (Node& step : tape.steps) {
            if (step.op != Op::load || step.array != Array::auxiliary) continue;
            step.array = Array::y;
            measure.surfaces.push_back(std::exchange(step.index, count(measure.reads) + count(measure.surfaces)));
        }
        measure.may_blend =
            !is_truth && (!measure.surfaces.empty() || partial.pool[flat.value].has(ScalarNode::tests_mode));
        if (measure.kind == Measure::Kind::at_end && std::ranges::min(measure.reads) < count(model.variables))
            partial.diagnostics.warn(flat.name.place,
                                     concat(in_quotes(measure.name),
                                            " reads a measure, so it is tested only at the end, on the final values"));
    };
    for (const FlatMeasure& flat : partial.flat.measures)
        if (flat.kind != Measure::Kind::always) add(flat);
    for (int k = 0; k < count(model.measures); ++k) {
        observed.symbols[model.measures[k].name].node =
            observed.graph.load(Array::y, count(model.variables) + k, on_state).id;
        partial.symbols[model.measures[k].name].node = partial.graph.time().id;  // anything that is no constant
    }
    for (const FlatMeasure& flat : partial.flat.measures)
        if (flat.kind == Measure::Kind::always) add(flat);
    return tapes;
}

}  // namespace saltus::detail
