#include <unordered_set>

#include "engine/scenario/assembly.hpp"
#include "engine/scenario/integrated_states.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

Listing listing_of(std::vector<Entry> Block::*member) {
    return [member](const Block& block) {
        std::vector<std::pair<Word, const Formula*>> entries;
        for (const Entry& entry : block.*member) entries.emplace_back(entry.name, &entry.formula);
        return entries;
    };
}

}  // namespace

Formula outside_formula(Diagnostics& diagnostics, const std::string& text, std::string flag) {
    Formula formula{text, {Token{.number = 1}}, {}, std::move(flag)};
    try {
        formula.tokens = parse_expression(text);
    } catch (const ExpressionError& error) {
        report(diagnostics, formula, error);
    }
    return formula;
}

std::vector<std::string> settable_names(const Spec& spec) {
    std::vector<std::string> names;
    for (const Entry& entry : spec.parameters) names.push_back(entry.name.text);
    for (const Entry& entry : spec.states) names.push_back(entry.name.text);
    for (const InputSpec& input : spec.inputs)
        if (input.value) names.push_back(input.name.text);
    return names;
}

void Assembly::add_variables() {
    check_limits();
    add_automata();
    read_overrides();
    flows = gather(partial_, listing_of(&Block::flow), "a flow");
    unknowns_ = gather(
        partial_,
        [](const Block& block) {
            std::vector<std::pair<Word, const Formula*>> entries;
            for (const UnknownSpec& unknown : block.algebraic) entries.emplace_back(unknown.name, &unknown.zero);
            return entries;
        },
        "an equation");
    const std::vector<Variants> definitions = gather(partial_, listing_of(&Block::define), "a definition");

    // Every name exists before any formula is read, so that a misplaced one is told from a mistyped one.
    for (const Entry& entry : spec_.parameters) partial_.declare(entry.name, Symbol::Kind::parameter);
    for (const Entry& entry : spec_.states) partial_.declare(entry.name, Symbol::Kind::state);
    for (const InputSpec& input : spec_.inputs) partial_.declare(input.name, Symbol::Kind::input);
    for (const Variants& unknown : unknowns_)
        if (Symbol* symbol = partial_.declare(unknown.name, Symbol::Kind::unknown))
            note_modes(partial_, unknown, *symbol);
    for (const Variants& definition : definitions)
        if (Symbol* symbol = partial_.declare(definition.name, Symbol::Kind::definition))
            note_modes(partial_, definition, *symbol);
    partial_.diagnostics.throw_if_any();

    add_parameters();
    add_states();
    add_unknowns();
    add_inputs();
    add_definitions(definitions);
}

void Assembly::check_limits() {
    std::size_t variables = spec_.parameters.size() + spec_.states.size() + spec_.inputs.size();
    std::size_t modes = 0;
    for_each_block(spec_, [&](const Block& block) { variables += block.define.size() + block.algebraic.size(); });
    std::size_t most_in_one = 0;
    for (const AutomatonSpec& automaton : spec_.automata) {
        modes += std::max<std::size_t>(1, automaton.modes.size());
        most_in_one = std::max(most_in_one, automaton.modes.size());
    }
    const auto limit = [&](std::size_t size, std::size_t most, const char* what) {
        if (size > most)
            partial_.diagnostics.error({}, concat("the scenario has ", size, ' ', what, ", and the limit is ", most));
    };
    limit(variables, limits::variables, "variables");
    limit(modes, limits::modes, "modes");
    limit(most_in_one, limits::modes_of_an_automaton, "modes in one automaton");
    limit(spec_.transitions.size(), limits::transitions, "transitions");
    partial_.diagnostics.throw_if_any();
}

void Assembly::add_automata() {
    for (const AutomatonSpec& spec : spec_.automata) {
        Automaton& automaton = partial_.model.automata.emplace_back(Automaton{spec.name.text, {}});
        for (const ModeSpec& mode : spec.modes) automaton.modes.push_back(mode.name.text);
        automaton.slot = partial_.add_slot(
            partial_.graph.constant(spec.initial ? mode_of(count(partial_.model.automata) - 1, *spec.initial) : 0));
        for (int mode = 0; mode < count(automaton.modes); ++mode)
            for (const std::string& prefix : {std::string(), automaton.name + '.'})
                partial_.modes_by_path[prefix + automaton.modes[mode]].emplace_back(count(partial_.model.automata) - 1,
                                                                                    mode);
    }
}

int Assembly::mode_of(int automaton, const Word& name) {
    const int mode = partial_.find_mode(automaton, name.text);
    if (mode != none) return mode;
    const auto& modes = partial_.model.automata[automaton].modes;
    const std::string prefix = automaton == 0 ? "" : concat("automata.", partial_.model.automata[automaton].name, '.');
    partial_.diagnostics.error(name.place,
                               concat("there is no mode ", in_quotes(name.text),
                                      modes.empty() ? concat("; declare it as [", prefix, "modes.", name.text, ']')
                                                    : suggest_or_list(name.text, {modes.begin(), modes.end()})));
    return 0;
}

void Assembly::read_overrides() {
    if (overrides_.set.empty() && overrides_.varied.empty()) return;
    const std::vector<std::string> names = settable_names(spec_);
    const std::unordered_set<std::string> known(names.begin(), names.end());
    const auto require = [&](const std::string& name) {
        if (!known.contains(name))
            partial_.diagnostics.error(
                {}, concat(in_quotes(name), " is not a parameter, a state or a constant input, so it cannot be set",
                           suggest_or_list(name, {names.begin(), names.end()})));
    };
    for (const auto& [name, text] : overrides_.set) {
        require(normal_name(name));
        replaced_[normal_name(name)] = outside_formula(partial_.diagnostics, text, concat("the value set for ", name));
    }
    for (const auto& varied : overrides_.varied) require(varied.first);
}

const Formula& Assembly::formula_for(const Word& name, const Formula& in_file) const {
    const auto found = replaced_.find(name.text);
    return found != replaced_.end() ? found->second : in_file;
}

Term Assembly::setup_value(const Word& name, const Formula& in_file) {
    for (int k = 0; k < count(overrides_.varied); ++k)
        if (overrides_.varied[k].first == name.text) return partial_.graph.load(Array::auxiliary, k);
    return lower_setup(partial_, formula_for(name, in_file));
}

void Assembly::add_variable(const Word& name, Variable::Kind kind, Variable::Store store, int index) {
    const Symbol& symbol = partial_.symbols[name.text];
    partial_.model.variables.push_back({name.text, kind, store, index, symbol.automaton, symbol.modes});
}

void Assembly::add_parameters() {
    std::vector<Variants> parameters;
    for (const Entry& entry : spec_.parameters)
        parameters.push_back({entry.name, &formula_for(entry.name, entry.formula)});
    lower_in_order(partial_, parameters, [&](const Variants& parameter) {
        const Term value = setup_value(parameter.name, *parameter.common);
        Symbol& symbol = partial_.symbols[parameter.name.text];
        symbol.setup_node = value.id;
        symbol.node = partial_.at_run_time(value).id;
    });
}

void Assembly::add_states() {
    const FlowlessStates flowless(spec_);
    std::unordered_set<std::string> with_flow;
    for (const Variants& flow : flows) with_flow.insert(flow.name.text);
    for (const Entry& state : spec_.states) {
        const Term initial = setup_value(state.name, state.formula);
        const bool has_flow = with_flow.contains(state.name.text);
        // A velocity keeps the slot that it has in saved states of format 1, so that the other slots do too.
        const int slot = has_flow || flowless.integrated.contains(state.name.text) ? none : partial_.add_slot(initial);
        const bool in_y = slot == none || flowless.velocities.contains(state.name.text);
        const int index = in_y ? count(partial_.initial_y) : slot;
        if (in_y) {
            partial_.initial_y.push_back(initial.id);
            partial_.model.y_names.push_back(state.name.text);
        }
        partial_.symbols[state.name.text].node =
            (in_y ? partial_.graph.load(Array::y, index, on_state | (has_flow ? flowing : 0)) : partial_.held(index))
                .id;
        add_variable(state.name, Variable::Kind::state, in_y ? Variable::Store::y : Variable::Store::held, index);
        if (in_y) partial_.model.variables.back().slot_in_format_1 = slot;
    }
    roots.states = partial_.model.states = count(partial_.initial_y);
}

void Assembly::add_unknowns() {
    std::unordered_map<std::string, int> guesses;
    for_each_block(spec_, [&](const Block& block) {
        for (const UnknownSpec& unknown : block.algebraic)
            if (unknown.guess) guesses.try_emplace(unknown.name.text, lower_setup(partial_, *unknown.guess).id);
    });
    for (const Variants& unknown : unknowns_) {
        const int index = count(partial_.initial_y);
        partial_.initial_y.push_back(guesses[unknown.name.text]);
        partial_.model.y_names.push_back(unknown.name.text);
        partial_.symbols[unknown.name.text].node = partial_.graph.load(Array::y, index, on_state | flowing).id;
        add_variable(unknown.name, Variable::Kind::algebraic, Variable::Store::y, index);
    }
    partial_.model.unknowns = count(unknowns_);
}

void Assembly::add_inputs() {
    const Term zero = partial_.graph.constant(0);
    for (const InputSpec& input : spec_.inputs) {
        const int slot = partial_.add_slot(input.value ? setup_value(input.name, *input.value) : zero);
        Term value = partial_.held(slot);
        if (input.value) {
            add_variable(input.name, Variable::Kind::input, Variable::Store::held, slot);
        } else {
            partial_.model.recordings.push_back(document_.recordings[partial_.model.recordings.size()]);
            partial_.model.recordings.back().slot = slot;
            const Term slope = partial_.held(partial_.add_slot(zero));
            const Term corner = partial_.held(partial_.add_slot(zero));
            if (input.linear) value = value + slope * (partial_.graph.time() - corner);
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
    partial_.model.definitions = count(roots.definitions);
}

}  // namespace saltus::detail
