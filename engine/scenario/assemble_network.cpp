#include "engine/expression/differentiate.hpp"
#include "engine/scenario/assemble_contacts.hpp"
#include "engine/scenario/ingredients.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

/// Whether the unknown has `complements` in the current mode.
Term is_diode_now(PartialModel& partial, const Variants& unknown) {
    const auto is_diode = [&](const FlatBlock& block) {
        return partial.graph.constant(block.diodes.contains(unknown.name.text) ? 1 : 0);
    };
    Term now = is_diode(partial.flat.common);
    for (const auto& variant : unknown.by_mode)
        now = select(partial.in_mode(unknown.automaton, variant.first),
                     is_diode(partial.flat.automata[unknown.automaton].modes[variant.first]), now);
    return now;
}

}  // namespace

void add_network(PartialModel& partial, Roots& roots, std::vector<Use>& uses, const std::vector<Variants>& unknowns) {
    Graph& graph = partial.graph;
    Network& network = partial.model.constraints.network;
    const int size = count(unknowns);
    const int states = partial.model.states;
    std::vector<int> equations;
    std::vector<int> list;
    std::unordered_map<int, int> columns;
    Ingredients ingredients(partial);
    for (int k = 0; k < size; ++k) {
        Network::Unknown& unknown = network.unknowns[k];
        columns[unknown.slot] = states + k;
        // In a mode that lacks it, an unknown waits at its guess.
        const Term waiting = graph.term(partial.symbols[unknown.name].node) -
                             partial.at_run_time(graph.term(partial.initial_held[unknown.slot]));
        equations.push_back(merge(partial, unknowns[k], waiting).term.id);
        uses.push_back({equations.back(), graph.constant(1).id, false});
        if (ingredients.has(equations.back(), Ingredients::force))
            partial.diagnostics.error(
                unknowns[k].name.place,
                concat("the equation of ", in_quotes(unknown.name), " reads ",
                       in_quotes(partial.forces.at(ingredients.find(equations.back(), Ingredients::force).index)),
                       ", and an algebraic equation may not read a force"));
        const Term is_diode = is_diode_now(partial, unknowns[k]);
        list.push_back(is_diode.id);
        partial.line = unknown.line;
        if (!is_diode.is(0))
            unknown.surface = partial.constraint_surface(graph.constant(1), Surface::Kind::margin, unknown.name, none);
    }
    if (partial.model.is_backward)
        partial.diagnostics.error(unknowns.front().name.place, "a run that goes backward cannot have `complements`");
    if (partial.diagnostics.error_count() > 0) return;

    const auto of_unknown = [&](const Node& load) {
        const auto found = load.array == Array::held ? columns.find(load.index) : columns.end();
        return found != columns.end() ? found->second : none;
    };
    const int most = most_nodes_of_jacobian(graph);
    const SymbolicJacobian of_equations = jacobian_of(graph, equations, most, [&](const Node& load) {
        return load.array == Array::y && load.index < states ? load.index : of_unknown(load);
    });
    const SymbolicJacobian of_flows = jacobian_of(graph, std::span(roots.flows).first(states), most, of_unknown);
    if (size > limits::unknowns_beside_diodes || of_equations.entries.empty() ||
        (states > 0 && of_flows.entries.empty()))
        return partial.diagnostics.error(
            unknowns.front().name.place,
            concat("the equations are too many or too dense for `complements`; the limit is ",
                   limits::unknowns_beside_diodes, " unknowns"));

    list.insert(list.begin(), equations.begin(), equations.end());
    list.insert(list.end(), of_equations.entries.end() - size, of_equations.entries.end());
    list.insert(list.end(), roots.flows.begin(), roots.flows.begin() + states);
    network.is_linear = true;
    const auto add_pattern = [&](SparseMatrix& pattern, const SymbolicJacobian& jacobian, bool by_unknown) {
        for (int k = 0; k < count(jacobian.rows); ++k) {
            if ((jacobian.columns[k] >= states) != by_unknown) continue;
            pattern.add(jacobian.rows[k], jacobian.columns[k] - (by_unknown ? states : 0), 0);
            list.push_back(jacobian.entries[k]);
            network.is_linear &= !graph.term(list.back()).has(on_solved);
        }
    };
    add_pattern(network.by_unknown, of_equations, true);
    add_pattern(network.by_state, of_equations, false);
    add_pattern(network.flow_by_unknown, of_flows, true);
    network.list = roots.add_list(std::move(list));
}

}  // namespace saltus::detail
