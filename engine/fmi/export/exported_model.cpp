#include "engine/fmi/export/exported_model.hpp"

#include "engine/fmi/export/reach.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

std::string refusal_of(const Structure& model) {
    if (!model.delays.empty()) return "it has delays, and an importer's steps leave no history to read";
    if (!model.constraints.empty())
        return "it has contacts, joints or ideal diodes, and an importer would let them drift";
    if (model.unknowns > 0) return "it has algebraic unknowns, and an importer integrates states alone";
    return "";
}

void add_results(const Structure& model, Interface& interface) {
    std::vector<Port>& ports = interface.ports;
    for (int a = 0; a < count(model.automata); ++a)
        if (!model.automata[a].modes.empty()) ports.push_back({model.automata[a].name + ".mode", Port::Kind::mode, a});
    for (int m = 0; m < count(model.measures) && !model.measures[m].is_requirement(); ++m)
        ports.push_back({model.measures[m].name, Port::Kind::measure, m});
    if (!interface.refusal.empty()) return;
    for (int i = 0; i < model.states; ++i)
        ports.push_back({concat("der(", model.y_names[i], ')'), Port::Kind::derivative, i});
    for (int j = 0; j < count(model.surfaces); ++j)
        ports.push_back({concat("indicator(", j + 1, ')'), Port::Kind::indicator, j});
}

/// For each result of the setup, whether a run goes by its first value to the end.
std::vector<char> lasting_results(const Compiled& compiled, const Interface& interface) {
    const Structure& model = *compiled.model;
    const Code& code = *compiled.code;
    const int first_parameter = compiled.place_of_parameter(0);
    std::vector<char> lasts(compiled.setup.stores.size());
    std::fill(lasts.begin() + model.size(), lasts.begin() + first_parameter, 1);
    std::fill_n(lasts.begin() + compiled.place_of_parameter(count(compiled.parameters)), compiled.tableau_entries, 1);
    // A delayed expression reads today's parameters, so a new value would rewrite the past.
    if (!model.delays.empty()) return lasts;
    for (const Variable& variable : model.variables)
        if (variable.store == Variable::Store::held) lasts[model.input_of_slot(variable.index)] = 0;
    for (const Port& port : interface.ports)
        if (port.slot != none) lasts[model.input_of_slot(port.slot)] = 0;
    // A run would be left off its joints, inside its contacts, or on the wrong kind of root.
    std::vector<int> shaping = code.roots.exponents;
    for (const Body& body : model.constraints.bodies)
        std::ranges::copy(code.roots.lists[body.list], std::back_inserter(shaping));
    for (const Constraint& constraint : model.constraints.all)
        std::ranges::copy(code.roots.lists[constraint.list], std::back_inserter(shaping));
    for (const int id : code.graph.cone(shaping))
        if (const Node& node = code.graph[id]; node.op == Op::load && node.array == Array::held && node.traits == 0)
            lasts[model.input_of_slot(node.index)] = 1;
    return lasts;
}

// A parameter is tunable if the run reads it as it goes, and has built nothing on its first value.
void find_tunable(const Compiled& compiled, Interface& interface) {
    const Structure& model = *compiled.model;
    SetupReach setup(compiled.setup);
    const std::vector<char> lasts = lasting_results(compiled, interface);
    std::vector<char> is_read(model.initial.held.size());
    const auto note_reads = [&](const std::vector<Node>& nodes) {
        for (const Node& node : nodes)
            if (node.op == Op::load && node.array == Array::held) is_read[node.index] = 1;
    };
    for (const Tape& tape : *compiled.measured) note_reads(tape.steps);
    const Roots& roots = compiled.code->roots;
    std::vector<int> evaluated;
    for (const std::vector<int>* list : {&roots.flows, &roots.definitions, &roots.surfaces, &roots.logic})
        std::ranges::copy(*list, std::back_inserter(evaluated));
    for (const std::vector<int>& list : roots.lists) std::ranges::copy(list, std::back_inserter(evaluated));
    for (const Roots::Reset& reset : roots.resets) {
        std::ranges::copy(reset.values, std::back_inserter(evaluated));
        if (reset.test != none) evaluated.push_back(reset.test);
    }
    note_reads(make_tape(compiled.code->graph, evaluated).steps);

    std::vector<char> is_tunable(interface.starts.size());
    for (const Port& port : interface.ports)
        if (port.slot != none && is_read[port.slot] != 0)
            for (const int name : setup.names_behind(model.input_of_slot(port.slot))) is_tunable[name] = 1;
    for (int result = 0; result < count(lasts); ++result)
        if (lasts[result] != 0)
            for (const int name : setup.names_behind(result)) is_tunable[name] = 0;
    for (Port& port : interface.ports)
        if (port.kind == Port::Kind::parameter)
            port.is_tunable = std::ranges::any_of(setup.names_behind(compiled.place_of_parameter(port.index)),
                                                  [&](int name) { return is_tunable[name] != 0; });
}

std::vector<int> inputs_that_meet_motion(const Structure& model) {
    std::vector<int> found;
    for (int v = 0; v < count(model.variables); ++v) {
        bool meets = false;
        if (model.variables[v].kind == Variable::Kind::input)
            model.dependencies.surfaces.for_readers(model.input_of_slot(model.variables[v].index),
                                                    [&](int j) { meets |= model.surfaces[j].moves; });
        if (meets) found.push_back(v);
    }
    return found;
}

void warn_of_dead_triggers(const Structure& model, std::vector<std::string>& warnings) {
    for (const Transition& transition : model.transitions)
        if (transition.is_crossing() && !model.surfaces[transition.surfaces.front()].moves)
            warnings.push_back(concat(in_quotes(transition.name),
                                      " never fires under Co-Simulation, where an input only jumps, and a jump is no "
                                      "crossing. Write it with `becomes`"));
}

/// Takes out of the varied names the zeros of as few arrays as it must, and returns those names.
std::vector<std::string> compile_open(const Compiled& as_given, Overrides& all, Compiled& compiled) {
    std::set<std::string> kept;
    const auto is_kept = [&](const auto& varied) {
        return as_given.behind_zeros.contains(varied.first) && kept.contains(without_indices(varied.first));
    };
    const auto compiles = [&](bool may_fail) {
        Overrides overrides = all;
        std::erase_if(overrides.varied, is_kept);
        try {
            compiled = compile(as_given.document, overrides);
        } catch (const Error&) {
            if (!may_fail) throw;
            return false;
        }
        return true;
    };
    if (compiles(/*may_fail=*/true)) return {};
    for (const auto& varied : all.varied)
        if (as_given.behind_zeros.contains(varied.first)) kept.insert(without_indices(varied.first));
    compiles(/*may_fail=*/false);
    for (const std::string& array : std::set(kept)) {
        kept.erase(array);
        if (!compiles(/*may_fail=*/true)) kept.insert(array);
    }
    std::vector<std::string> names;
    for (const auto& varied : all.varied)
        if (is_kept(varied)) names.push_back(varied.first);
    std::erase_if(all.varied, is_kept);
    return names;
}

}  // namespace

ExportedModel::ExportedModel(const Compiled& as_given, Overrides overrides) {
    const Structure& model = *as_given.model;
    if (model.is_backward) throw Error("an FMU's time goes forward, so its stop cannot be before its start");
    std::vector<Port>& ports = interface.ports;
    std::map<std::string, int> open_ports;
    const auto leave_open = [&](double start) {
        open_ports[ports.back().name] = count(ports) - 1;
        overrides.varied.emplace_back(ports.back().name, start);
    };
    ports.push_back({"t"});
    for (int k = 0; k < count(as_given.parameters); ++k) {
        const auto& [name, value] = as_given.parameters[k];
        ports.push_back({name, Port::Kind::parameter, k});
        if (!as_given.derived.contains(name)) leave_open(value);
    }
    for (int i = 0; i < count(model.variables); ++i) {
        const Variable& variable = model.variables[i];
        ports.push_back({variable.name, Port::Kind::variable, i});
        if (variable.kind == Variable::Kind::input ||
            (variable.kind == Variable::Kind::state && !as_given.derived.contains(variable.name)))
            leave_open(as_given.derived.contains(variable.name)
                           ? unset_input
                           : variable.scale * (variable.store == Variable::Store::y
                                                   ? model.initial.y
                                                   : model.initial.held)[variable.index]);
    }
    overrides.is_exported = true;
    const std::vector<std::string> kept_zeros = compile_open(as_given, overrides, compiled);
    for (const auto& [name, start] : overrides.varied) {
        ports[open_ports[name]].varied = count(interface.starts);
        interface.starts.push_back(start);
    }
    interface.refusal = refusal_of(*compiled.model);
    add_results(*compiled.model, interface);
    for (Port& port : ports) {
        if (port.kind == Port::Kind::parameter) port.slot = compiled.parameter_slots[port.index];
        if (const auto about = compiled.about.find(port.name); about != compiled.about.end())
            port.nominal = about->second.nominal;
    }
    find_tunable(compiled, interface);
    if (interface.refusal.empty()) interface.ramped = inputs_that_meet_motion(*compiled.model);
    for (const int v : interface.ramped) overrides.ramped.insert(model.variables[v].name);
    if (!interface.ramped.empty()) {
        for_exchange = compile(as_given.document, overrides);
        if (for_exchange.model->surfaces.size() != compiled.model->surfaces.size())
            throw Error(
                "the switches on this scenario's inputs cannot be exported; put each in a definition of its own");
    }
    if (!interface.refusal.empty())
        warnings.push_back("the FMU offers Co-Simulation alone. Model Exchange cannot work, since " +
                           interface.refusal);
    if (!kept_zeros.empty())
        warnings.push_back(concat("the FMU has ", in_quotes(kept_zeros.front()),
                                  kept_zeros.size() > 1 ? concat(" and ", kept_zeros.size() - 1, " more") : "",
                                  " built in. The model cannot do without that zero, as where it breaks a loop"));
    warn_of_dead_triggers(*compiled.model, warnings);
}

}  // namespace saltus::detail
