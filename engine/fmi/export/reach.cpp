#include "engine/fmi/export/reach.hpp"

namespace saltus::detail {

namespace {

std::vector<int> in_order(std::vector<int> items) {
    std::ranges::sort(items);
    items.erase(std::unique(items.begin(), items.end()), items.end());
    return items;
}

}  // namespace

SetupReach::SetupReach(const Tape& setup) : setup_(setup), sources_(setup.stores.size()), steps_(count(setup.steps)) {
    for (const Tape::Store& store : setup.stores) sources_[store.index] = store.source;
}

std::vector<int> SetupReach::names_behind(int result) {
    std::vector<int> names;
    steps_.clear();
    steps_.add(sources_[result]);
    for (int place = 0; place < steps_.size(); ++place) {
        const Node& step = setup_.steps[steps_[place]];
        if (step.op == Op::load && step.array == Array::auxiliary) names.push_back(step.index);
        for (int k = 0; k < operand_count(step.op); ++k) steps_.add(step.operands[k]);
    }
    return names;
}

PortReach::PortReach(const Runnable& runnable, const Interface& interface)
    : runnable_(runnable),
      model_(*runnable.model),
      graph_(runnable.code->graph),
      roots_(runnable.code->roots),
      ports_(interface.ports),
      setup_(runnable.setup),
      port_of_input_(model_.input_of_slot(count(model_.initial.held)), none),
      port_of_name_(interface.starts.size()),
      surfaces_of_slot_(model_.initial.held.size()),
      nodes_(graph_.size()),
      inputs_(count(port_of_input_)),
      behind_(model_.size()) {
    for (int reference = 0; reference < count(ports_); ++reference) {
        const Port& port = ports_[reference];
        if (port.has_start()) port_of_name_[port.varied] = reference;
        if (port.slot != none) port_of_input_[model_.input_of_slot(port.slot)] = reference;
        if (port.kind != Port::Kind::variable) continue;
        if (const Variable& variable = model_.variables[port.index]; variable.store != Variable::Store::computed)
            port_of_input_[variable.store == Variable::Store::y ? variable.index
                                                                : model_.input_of_slot(variable.index)] = reference;
    }
    for (int j = 0; j < count(model_.surfaces); ++j)
        if (!model_.surfaces[j].is_of_constraint() && model_.surfaces[j].delay == none)
            surfaces_of_slot_[model_.surfaces[j].slot].push_back(j);
    for (const Transition& transition : model_.transitions)
        if (transition.to != none)
            std::ranges::copy(transition.surfaces,
                              std::back_inserter(surfaces_of_slot_[model_.automata[transition.automaton].slot]));
    for (int z = model_.states; z < model_.size(); ++z)
        has_own_equations_ &= std::ranges::any_of(graph_.cone(std::array{roots_.flows[z]}), [&](int id) {
            return graph_[id].op == Op::load && graph_[id].array == Array::y && graph_[id].index == z;
        });
}

void PortReach::add_flows(int from, int to) {
    for (int i = from; i < to; ++i) nodes_.add(roots_.flows[i]);
}

// While it slides, a side or a mode is a weight, which follows from the flows that it keeps on the surface.
void PortReach::add_sliding(int surface, int slot) {
    constexpr int highest_held_derivative = 3;
    behind_.clear();
    model_.dependencies.add_states_behind(surface, highest_held_derivative, model_.size(), behind_);
    const auto is_steered = [&](int i) {
        const Incidence::Inputs& reads = model_.dependencies.flows.inputs(i);
        return !reads || std::ranges::binary_search(*reads, model_.input_of_slot(slot));
    };
    if (std::ranges::none_of(behind_, is_steered)) return;
    nodes_.add(roots_.surfaces[surface]);
    for (const int i : behind_) add_flows(i, i + 1);
}

void PortReach::add_input(int input) {
    if (!inputs_.add(input) || input < model_.states) return;
    if (input < model_.size())
        return has_own_equations_ ? add_flows(input, input + 1) : add_flows(model_.states, model_.size());
    const int slot = input - model_.size();
    for (const int j : surfaces_of_slot_[slot]) {
        const Surface& surface = model_.surfaces[j];
        if (surface.slot == slot) nodes_.add(roots_.surfaces[j]);
        if (surface.slot != slot || surface.jumps != 0) add_sliding(j, slot);
    }
}

void PortReach::walk(const Port& port) {
    nodes_.clear();
    inputs_.clear();
    reads_time_ = false;
    if (port.kind == Port::Kind::derivative) add_flows(port.index, port.index + 1);
    if (port.kind == Port::Kind::indicator) nodes_.add(roots_.surfaces[port.index]);
    if (port.kind == Port::Kind::variable) {
        const Variable& variable = model_.variables[port.index];
        if (variable.store == Variable::Store::computed) nodes_.add(roots_.definitions[variable.index]);
        else add_input(variable.store == Variable::Store::y ? variable.index : model_.input_of_slot(variable.index));
    }
    bool is_solved = false;
    for (int place = 0; place < nodes_.size(); ++place) {
        const Node& node = graph_[nodes_[place]];
        reads_time_ |= (node.traits & on_time) != 0;
        for (int k = 0; k < operand_count(node.op); ++k) nodes_.add(node.operands[k]);
        if (node.op != Op::load) continue;
        if (node.array == Array::y) add_input(node.index);
        if (node.array == Array::held) add_input(model_.input_of_slot(node.index));
        // Forces and diodes are solved for together.
        if ((node.traits & on_solved) == 0 || std::exchange(is_solved, true)) continue;
        for (const Body& body : model_.constraints.bodies)
            for (const int i : body.velocities) add_flows(i, i + 1);
        for (const std::vector<int>& list : roots_.lists)
            for (const int id : list) nodes_.add(id);
    }
}

void PortReach::add_names_behind(int result, std::vector<int>& references) {
    // The number of the run comes after the names.
    for (const int name : setup_.names_behind(result))
        if (name < count(port_of_name_)) references.push_back(port_of_name_[name]);
}

std::vector<int> PortReach::in_run(const Port& port) {
    walk(port);
    std::vector<int> references(reads_time_ ? 1 : 0, 0);
    for (const int input : inputs_) {
        const int reference = port_of_input_[input];
        if (reference == none) continue;
        const Port& known = ports_[reference];
        if (known.kind == Port::Kind::parameter) add_names_behind(input, references);
        else if (input < model_.states || model_.variables[known.index].kind == Variable::Kind::input)
            references.push_back(reference);
    }
    return in_order(std::move(references));
}

std::vector<int> PortReach::at_start(const Port& port) {
    walk(port);
    std::vector<int> references(reads_time_ ? 1 : 0, 0);
    for (const int input : inputs_) add_names_behind(input, references);
    if (port.kind == Port::Kind::parameter) add_names_behind(runnable_.place_of_parameter(port.index), references);
    return in_order(std::move(references));
}

}  // namespace saltus::detail
