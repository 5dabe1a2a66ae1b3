#include "engine/model/runnable.hpp"

#include "engine/model/dependency_lists.hpp"
#include "engine/model/run_keys.hpp"
#include "engine/model/taped_terms.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

std::string outside_limits(const std::string& name, std::span<const double, 3> value_and_limits) {
    const double value = value_and_limits[0];
    if (value >= value_and_limits[1] && value <= value_and_limits[2]) return "";
    const bool is_low = value < value_and_limits[1];
    return concat(in_quotes(name), " is ", value,
                  is_low ? ", which is under its min of " : ", which is over its max of ",
                  value_and_limits[is_low ? 1 : 2]);
}

void Runnable::link(Structure structure, Graph graph, Roots roots, std::vector<Tape> of_measures, bool is_native) {
    structure.set_dependencies(find_dependencies(graph, roots, structure));
    code = std::make_shared<Code>(std::move(graph), std::move(roots), is_native);
    measured = std::make_shared<std::vector<Tape>>(std::move(of_measures));
    structure.make_equations = [kept = code](Workplace& workplace) {
        return make_compiled_equations(*kept, workplace);
    };
    structure.make_measured_terms = [kept = measured] { return make_taped_terms(kept); };
    model = std::make_shared<Structure>(std::move(structure));
}

void Runnable::bind(std::span<const double> varied, InitialValues& initial, Options& bound, Vector& scratch) const {
    scratch.resize(setup.stores.size() + setup.scratch_size());
    interpret(setup, nullptr, nullptr, varied.data(), scratch.data(), scratch.data() + setup.stores.size());
    const double* next = scratch.data();
    for (double& value : initial.y) value = *next++;
    for (double& value : initial.held) value = *next++;
    for (const int key : run_numbers) run_keys()[key].set_number(bound, *next++);
    next = scratch.data() + setup.stores.size() - 3 * limited.size() - faults.size() - tableau_entries;
    if (tableau_entries > 0 && bound.tableau) {
        for (Vector& row : bound.tableau->a)
            for (double& value : row) value = *next++;
        for (Vector* row : {&bound.tableau->b, &bound.tableau->c})
            for (double& value : *row) value = *next++;
    }
    for (const std::string& fault : faults)
        if (*next++ != 0) throw OptionError(limits_key, fault);
    for (const std::string& name : limited)
        if (const std::string fault =
                outside_limits(name, std::span<const double, 3>(std::exchange(next, next + 3), 3));
            !fault.empty())
            throw OptionError(limits_key, fault);
}

Tape Runnable::setup_slopes(int names) const {
    Graph graph;
    const std::vector<int> roots = read_tape(setup, graph);
    return make_tape(graph, differentiate(graph, roots, [names](Term leaf) {
                         const Node load = leaf.node();
                         return load.array == Array::auxiliary ? leaf.graph->load(Array::auxiliary, names + load.index)
                                                               : leaf.number(0);
                     }));
}

}  // namespace saltus::detail
