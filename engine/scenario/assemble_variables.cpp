#include <unordered_set>

#include "engine/model/runnable.hpp"
#include "engine/scenario/assembly.hpp"
#include "engine/scenario/integrated_states.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// A recording as a run that goes backward meets it.
Recording mirrored(const Recording& recording) {
    Recording result{
        .times = {}, .values = {recording.values.rbegin(), recording.values.rend()}, .linear = recording.linear};
    for (auto time = recording.times.rbegin(); time != recording.times.rend(); ++time) result.times.push_back(-*time);
    // A held value now begins at the row after its own.
    if (!recording.linear) {
        result.times.insert(result.times.begin(), result.times.front());
        result.values.push_back(result.values.back());
    }
    return result;
}

}  // namespace

Assembly::Assembly(PartialModel& partial, const Overrides& overrides)
    : partial_(partial),
      flat_(partial.flat),
      varies_by_offsets_(overrides.varies_by_offsets),
      is_exported_(overrides.is_exported),
      ramped_(overrides.ramped) {
    for (const auto& varied : overrides.varied) varied_.emplace(varied.first, count(varied_));
    if (overrides.numbers_runs && flat_.draws)
        partial.run_number = partial.graph.load(Array::auxiliary, count(varied_)).id;
}

void Assembly::add_variables() {
    add_automata();
    flows = gather(partial_, &FlatBlock::flow, "a flow");
    unknowns_ = gather(partial_, &FlatBlock::algebraic, "an equation");
    const std::vector<Variants> definitions = gather(partial_, &FlatBlock::define, "a definition");

    // Every name exists before any formula is read, so that one in the wrong place is told so.
    const auto declare = [this](const Word& name, Symbol::Kind kind) -> Symbol& {
        return partial_.symbols[name.text] = {kind, name.place};
    };
    for (const FlatEntry& entry : flat_.parameters) declare(entry.name, Symbol::Kind::parameter);
    for (const FlatEntry& entry : flat_.states) declare(entry.name, Symbol::Kind::state);
    for (const FlatInput& input : flat_.inputs) declare(input.name, Symbol::Kind::input);
    for (const Variants& unknown : unknowns_)
        note_modes(partial_, unknown, declare(unknown.name, Symbol::Kind::unknown));
    for (const Variants& definition : definitions)
        note_modes(partial_, definition, declare(definition.name, Symbol::Kind::definition));
    for (const FlatConstraint& constraint : flat_.constraints)
        for (const std::string& name : constraint.forces)
            declare({name, constraint.spec->name.place}, Symbol::Kind::definition);
    for (const FlatMeasure& measure : flat_.measures)
        if (measure.kind != Measure::Kind::always) declare(measure.name, Symbol::Kind::measure);
    partial_.diagnostics.throw_if_any();

    add_parameters();
    add_states();
    add_unknowns();
    add_inputs();
    add_forces();
    add_definitions(definitions);
    for (const FlatConstraint& constraint : flat_.constraints) {
        for (const std::string& name : constraint.forces) {
            add_variable({name, {}}, Variable::Kind::definition, Variable::Store::computed, count(roots.definitions));
            roots.definitions.push_back(partial_.symbols[name].node);
        }
    }
    partial_.model.definitions = count(roots.definitions);
}

void Assembly::add_automata() {
    for (const FlatAutomaton& flat : flat_.automata) {
        const int index = count(partial_.model.automata);
        Automaton& automaton = partial_.model.automata.emplace_back(Automaton{flat.name, {}});
        for (const ModeSpec& mode : flat.spec->modes) automaton.modes.push_back(mode.name.text);
        automaton.slot =
            partial_.add_slot(partial_.graph.constant(flat.initial != nullptr ? mode_of(index, *flat.initial) : 0));
        for (int mode = 0; mode < count(automaton.modes); ++mode)
            for (const std::string& prefix : {flat.prefix, concat(flat.prefix, flat.spec->name.text, '.')})
                partial_.modes_by_path[prefix + automaton.modes[mode]].emplace_back(index, mode);
    }
}

int Assembly::mode_of(int automaton, const Word& name) {
    const int mode = partial_.find_mode(automaton, name.text);
    if (mode != none) return mode;
    const auto& modes = partial_.model.automata[automaton].modes;
    const FlatAutomaton& flat = flat_.automata[automaton];
    const std::string prefix = flat.is_main() ? "" : concat("automata.", flat.spec->name.text, '.');
    partial_.diagnostics.error(name.place,
                               concat("there is no mode ", in_quotes(name.text),
                                      modes.empty() ? concat("; declare it as [", prefix, "modes.", name.text, ']')
                                                    : suggest_or_list(name.text, {modes.begin(), modes.end()})));
    return 0;
}

Term Assembly::setup_value(const FlatEntry& entry) {
    const auto varied = varied_.find(entry.name.text);
    const bool is_varied = varied != varied_.end();
    Term value = is_varied && !varies_by_offsets_ ? partial_.graph.constant(0) : lower_setup(partial_, entry.value);
    if (is_varied) value = value + partial_.graph.load(Array::auxiliary, varied->second);
    if (is_varied && is_exported_ && flat_.pool[entry.value].has(ScalarNode::has_names))
        value = select(call(Op::equal, value, value.number(unset_input)), lower_setup(partial_, entry.value), value);
    if (flat_.about.contains(entry.name.text)) setup_values[entry.name.text] = {entry.value, value};
    return value;
}

void Assembly::add_variable(const Word& name, Variable::Kind kind, Variable::Store store, int index) {
    const Symbol& symbol = partial_.symbols[name.text];
    partial_.model.variables.push_back(
        {name.text, kind, store, index, symbol.automaton, symbol.modes, none, symbol.scale});
}

void Assembly::add_parameters() {
    std::vector<Variants> parameters;
    for (const FlatEntry& entry : flat_.parameters) parameters.push_back({entry.name, entry.value});
    lower_in_order(partial_, parameters, [&](const Variants& parameter) {
        const Term value = setup_value(flat_.parameters[&parameter - parameters.data()]);
        Symbol& symbol = partial_.symbols[parameter.name.text];
        symbol.setup_node = value.id;
        symbol.node = partial_.at_run_time(value).id;
    });
}

// y has the variable in units of its nominal size, and so one atol serves all its entries.
int Assembly::add_to_y(const Word& name, Term initial, int traits) {
    Symbol& symbol = partial_.symbols[name.text];
    if (const auto about = flat_.about.find(name.text); about != flat_.about.end())
        symbol.scale = std::ldexp(1.0, std::ilogb(about->second.nominal));
    const int index = count(partial_.initial_y);
    partial_.initial_y.push_back((initial / initial.number(symbol.scale)).id);
    partial_.model.y_names.push_back(name.text);
    symbol.entry = partial_.graph.load(Array::y, index, traits).id;
    symbol.node = (symbol.scale * partial_.graph.term(symbol.entry)).id;
    return index;
}

void Assembly::add_states() {
    const FlowlessStates flowless(flat_);
    std::unordered_set<std::string> with_flow;
    for (const Variants& flow : flows) with_flow.insert(flow.name.text);
    for (const FlatEntry& state : flat_.states) {
        const Term initial = setup_value(state);
        const bool has_flow = with_flow.contains(state.name.text);
        // A velocity keeps the slot that it has in saved states of format 1, so that the other slots do too.
        const int slot = has_flow || flowless.integrated.contains(state.name.text) ? none : partial_.add_slot(initial);
        if (slot == none || flowless.velocities.contains(state.name.text)) {
            add_variable(state.name, Variable::Kind::state, Variable::Store::y,
                         add_to_y(state.name, initial, on_state | (has_flow ? flowing : 0)));
            partial_.model.variables.back().slot_in_format_1 = slot;
        } else {
            Symbol& symbol = partial_.symbols[state.name.text];
            symbol.node = symbol.entry = partial_.held(slot).id;
            add_variable(state.name, Variable::Kind::state, Variable::Store::held, slot);
        }
    }
    roots.states = partial_.model.states = count(partial_.initial_y);
    for (const FlatEntry& entry : flat_.history) {
        const Symbol& state = partial_.symbols[entry.name.text];
        partial_.past.histories[state.entry] = {entry.value, state.scale};
    }
}

void Assembly::add_unknowns() {
    std::unordered_map<std::string, int> guesses;
    flat_.for_each_block([&](const FlatBlock& block) {
        for (const FlatEntry& guess : block.guesses)
            guesses.try_emplace(guess.name.text, lower_setup(partial_, guess.value).id);
    });
    bool has_diodes = false;
    flat_.for_each_block([&](const FlatBlock& block) { has_diodes |= !block.diodes.empty(); });
    if (has_diodes) std::swap(network_, unknowns_);
    for (const Variants& unknown : network_) {
        add_variable(unknown.name, Variable::Kind::algebraic, Variable::Store::computed, count(roots.definitions));
        roots.definitions.push_back(add_solved(unknown.name.text, partial_.graph.term(guesses[unknown.name.text])));
        const int slot = partial_.model.unnamed_slots.emplace_back(partial_.graph[roots.definitions.back()].index);
        partial_.model.constraints.network.unknowns.push_back(
            {unknown.name.text,
             partial_.pool.line(unknown.common != none ? unknown.common : unknown.by_mode.front().second), slot});
    }
    for (const Variants& unknown : unknowns_)
        add_variable(unknown.name, Variable::Kind::algebraic, Variable::Store::y,
                     add_to_y(unknown.name, partial_.graph.term(guesses[unknown.name.text]), on_state | flowing));
    partial_.model.unknowns = count(unknowns_);
}

int Assembly::add_solved(const std::string& name, Term initial) {
    return partial_.symbols[name].node = partial_.held(partial_.add_slot(initial), on_events | on_solved | flowing).id;
}

void Assembly::add_forces() {
    for (const FlatConstraint& flat : flat_.constraints) {
        partial_.model.constraints.all.push_back({.name = flat.name,
                                                  .line = partial_.pool.line(flat.level),
                                                  .slips = count(flat.slips),
                                                  .slot = count(partial_.initial_held)});
        for (const std::string& name : flat.forces) {
            partial_.forces[count(partial_.initial_held)] = name;
            add_solved(name, partial_.graph.constant(0));
        }
    }
}

void Assembly::add_inputs() {
    const Term zero = partial_.graph.constant(0);
    for (const FlatInput& input : flat_.inputs) {
        const int slot = partial_.add_slot(input.recording == nullptr ? setup_value(input) : zero);
        Term value = partial_.held(slot);
        if (input.recording != nullptr || ramped_.contains(input.name.text)) {
            const Term slope = partial_.held(partial_.add_slot(zero));
            const Term corner = partial_.held(partial_.add_slot(zero));
            if (input.recording == nullptr || input.recording->linear)
                value = value + slope * (partial_.graph.time() - corner);
        }
        if (input.recording == nullptr) {
            add_variable(input.name, Variable::Kind::input, Variable::Store::held, slot);
        } else {
            partial_.model.recordings.push_back(partial_.model.is_backward ? mirrored(*input.recording)
                                                                           : *input.recording);
            partial_.model.recordings.back().slot = slot;
            add_variable(input.name, Variable::Kind::recording, Variable::Store::computed, count(roots.definitions));
            roots.definitions.push_back(value.id);
        }
        partial_.symbols[input.name.text].node = value.id;
    }
}

void Assembly::add_definitions(const std::vector<Variants>& definitions) {
    lower_in_order(partial_, definitions, [&](const Variants& definition) {
        const Value value = merge(partial_, definition, partial_.graph.constant(not_a_number));
        partial_.symbols[definition.name.text].node = value.term.id;
        partial_.symbols[definition.name.text].is_condition = value.is_condition;
    });
    for (const Variants& definition : definitions) {
        const Symbol& symbol = partial_.symbols[definition.name.text];
        add_variable(definition.name, Variable::Kind::definition, Variable::Store::computed, count(roots.definitions));
        roots.definitions.push_back(symbol.node);
        uses_.push_back({symbol.node, partial_.graph.constant(1).id, symbol.is_condition});
    }
}

}  // namespace saltus::detail
