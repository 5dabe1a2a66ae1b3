#include "engine/scenario/integrated_states.hpp"

#include <unordered_map>

namespace saltus::detail {

namespace {

using Names = std::unordered_set<std::string>;
using Formulas = std::unordered_multimap<std::string, const Formula*>;

Formulas formulas_of(const Spec& spec, std::vector<Entry> Block::*member) {
    Formulas formulas;
    for_each_block(spec, [&](const Block& block) {
        for (const Entry& entry : block.*member) formulas.emplace(entry.name.text, &entry.formula);
    });
    return formulas;
}

void add_delayed_names(const Spec& spec, Names& names) {
    const auto scan = [&](const Formula& formula) {
        for (const Token& token : formula.tokens)
            if (token.kind == Token::Kind::delay) names.insert(token.text);
    };
    for_each_block(spec, [&](const Block& block) {
        for (const Entry& entry : block.flow) scan(entry.formula);
        for (const Entry& entry : block.define) scan(entry.formula);
        for (const UnknownSpec& unknown : block.algebraic) scan(unknown.zero);
    });
    for (const TransitionSpec& transition : spec.transitions) {
        for (const Formula& argument : transition.arguments) scan(argument);
        for (const Entry& entry : transition.reset) scan(entry.formula);
        if (transition.test) scan(*transition.test);
    }
}

bool mentions(const Formula& formula, const std::string& name) {
    return std::ranges::any_of(formula.tokens, [&](const Token& token) { return token.text == name; });
}

/// Adds the names that a formula reads, through definitions too.
void add_names(const Formula& formula, const Formulas& definitions, Names& names) {
    for (std::vector waiting{&formula}; !waiting.empty();) {
        const Formula* next = waiting.back();
        waiting.pop_back();
        for (const Token& token : next->tokens) {
            if (token.kind != Token::Kind::name || !names.insert(token.text).second) continue;
            for (auto [entry, end] = definitions.equal_range(token.text); entry != end; ++entry)
                waiting.push_back(entry->second);
        }
    }
}

/// Whether a reset could be a law of impact. A count that goes up by a fixed amount is none, and nor is a new
/// setting, unless that is 0 and the guard would otherwise hold for ever.
bool is_law_of_impact(const TransitionSpec& transition, const Entry& entry, const Names& states) {
    const std::vector<Token>& tokens = entry.formula.tokens;
    const auto states_read =
        std::ranges::count_if(tokens, [&](const Token& token) { return states.contains(token.text); });
    if (states_read == 1 && mentions(entry.formula, entry.name.text))
        return std::ranges::none_of(tokens,
                                    [](const Token& token) { return token.text == "+" || token.text == "-"; }) ||
               tokens.back().text == "*" || tokens.back().text == "/";
    const bool is_zero = tokens.size() == 1 && tokens.front().kind == Token::Kind::number && tokens.front().number == 0;
    return states_read > 0 ||
           (is_zero && transition.trigger == Trigger::when && !mentions(transition.arguments.front(), entry.name.text));
}

}  // namespace

void for_each_block(const Spec& spec, const std::function<void(const Block&)>& visit) {
    visit(spec.common);
    for (const AutomatonSpec& automaton : spec.automata)
        for (const ModeSpec& mode : automaton.modes) visit(mode.block);
}

FlowlessStates::FlowlessStates(const Spec& spec) {
    const Formulas flows = formulas_of(spec, &Block::flow);
    const Formulas definitions = formulas_of(spec, &Block::define);
    Names states;
    for (const Entry& state : spec.states) states.insert(state.name.text);
    add_delayed_names(spec, integrated);
    for (const TransitionSpec& transition : spec.transitions) {
        if (transition.trigger >= Trigger::at) continue;
        const bool can_keep_mode =
            !transition.to || transition.from.empty() ||
            std::ranges::any_of(transition.from, [&](const Word& mode) { return mode.text == transition.to->text; });
        Names in_rate_of_guard;
        for (const Entry& entry : transition.reset) {
            const bool reads_motion = std::ranges::any_of(entry.formula.tokens, [&](const Token& token) {
                return token.kind == Token::Kind::name &&
                       (flows.contains(token.text) || definitions.contains(token.text));
            });
            if (reads_motion && mentions(entry.formula, entry.name.text)) integrated.insert(entry.name.text);
            if (!can_keep_mode || flows.contains(entry.name.text) || !is_law_of_impact(transition, entry, states))
                continue;
            if (in_rate_of_guard.empty()) {
                Names in_guard;
                add_names(transition.arguments.front(), definitions, in_guard);
                for (const std::string& name : in_guard)
                    for (auto [flow, end] = flows.equal_range(name); flow != end; ++flow)
                        add_names(*flow->second, definitions, in_rate_of_guard);
            }
            if (in_rate_of_guard.contains(entry.name.text)) velocities.insert(entry.name.text);
        }
    }
}

}  // namespace saltus::detail
