#include "engine/model/dependency_lists.hpp"

namespace saltus::detail {

namespace {

/// A function with more inputs counts as reading everything. That keeps the lists linear in the size of a model
/// whose every part reads one long sum.
constexpr int most_listed_inputs = 128;

/// The inputs of each node. Nodes share a list wherever they can.
class InputLists {
public:
    static constexpr int nothing = 0;

    InputLists(const Graph& graph, const Structure& model) : size_of_y_(model.size()), list_of_(graph.size()) {
        for (int id = 0; id < graph.size(); ++id) {
            const Node& node = graph[id];
            // An unknown moves with whatever its equations read.
            if (node.op == Op::load && node.array == Array::y)
                list_of_[id] = node.index < model.states ? single(node.index) : everything;
            if (node.op == Op::load && node.array == Array::held)
                list_of_[id] = (node.traits & on_solved) != 0 ? everything : of_slot(node.index);
            for (int k = 0; k < (node.op == Op::clip ? 1 : operand_count(node.op)); ++k)
                list_of_[id] = merge(list_of_[id], of(node.operands[k]));
        }
    }

    int single(int input) {
        lists_.emplace_back(std::vector{input});
        return count(lists_) - 1;
    }
    int of(int node) const { return list_of_[node]; }
    int of_slot(int slot) { return single(size_of_y_ + slot); }
    const Incidence::Inputs& operator[](int list) const { return lists_[list]; }

    int merge(int one, int other) {
        if (one == other || other == nothing) return one;
        if (one == nothing) return other;
        if (one == everything || other == everything) return everything;
        std::vector<int> both;
        std::ranges::set_union(*lists_[one], *lists_[other], std::back_inserter(both));
        if (count(both) > most_listed_inputs) return everything;
        for (const int known : {one, other})
            if (both.size() == lists_[known]->size()) return known;
        lists_.emplace_back(std::move(both));
        return count(lists_) - 1;
    }

private:
    static constexpr int everything = 1;

    int size_of_y_;
    std::vector<int> list_of_;
    std::vector<Incidence::Inputs> lists_{std::vector<int>{}, std::nullopt};
};

}  // namespace

Dependencies find_dependencies(const Graph& graph, const Roots& roots, const Structure& model) {
    InputLists lists(graph, model);
    const auto incidence = [&](int functions, auto list_of) {
        std::vector<Incidence::Inputs> inputs;
        inputs.reserve(functions);
        for (int k = 0; k < functions; ++k) inputs.push_back(lists[list_of(k)]);
        return Incidence(model.size(), count(model.initial.held), std::move(inputs));
    };
    const int surfaces = count(model.surfaces);
    const auto of_transition = [&](int i) {
        const Transition& transition = model.transitions[i];
        int list = lists.of(roots.logic[surfaces + i]);
        if (transition.is_timed()) return list;
        if (!transition.from.empty())
            list = lists.merge(list, lists.of_slot(model.automata[transition.automaton].slot));
        if (transition.is_crossing())
            list = lists.merge(list, lists.of_slot(model.surfaces[transition.surfaces.front()].slot));
        for (const int node : roots.resets[i].on_frozen_sides) list = lists.merge(list, lists.of(node));
        return list;
    };
    const Constraints& constraints = model.constraints;
    const auto merge_list = [&](int list, int formulas) {
        for (const int node : roots.lists[formulas]) list = lists.merge(list, lists.of(node));
        return list;
    };
    std::vector<int> of_bodies;
    for (const Body& body : constraints.bodies) {
        int list = merge_list(InputLists::nothing, body.list);
        for (const int i : body.velocities)
            list = lists.merge(lists.merge(list, lists.single(i)), lists.of(roots.flows[i]));
        for (const int k : body.positions)
            list = merge_list(lists.merge(list, lists.single(constraints.positions[k].state)),
                              constraints.positions[k].list);
        of_bodies.push_back(list);
    }
    const auto of_constraint = [&](int c) {
        const Constraint& constraint = constraints.all[c];
        int list = merge_list(InputLists::nothing, constraint.list);
        if (constraint.automaton != none)
            list = lists.merge(list, lists.of_slot(model.automata[constraint.automaton].slot));
        for (const int body : constraint.bodies) list = lists.merge(list, of_bodies[body]);
        return list;
    };
    return {.flows = incidence(model.size(), [&](int i) { return lists.of(roots.flows[i]); }),
            .surfaces = incidence(surfaces, [&](int j) { return lists.of(roots.surfaces[j]); }),
            .roles = incidence(surfaces, [&](int j) { return lists.of(roots.logic[j]); }),
            .transitions = incidence(count(model.transitions), of_transition),
            .constraints = constraints.empty() ? Incidence() : incidence(count(constraints.all), of_constraint)};
}

}  // namespace saltus::detail
