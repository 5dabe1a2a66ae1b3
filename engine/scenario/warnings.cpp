#include "engine/scenario/assembly.hpp"
#include "hybrid/automaton/mode_graph.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

/// Cycles of `when` transitions that nothing in the cycle can turn off.
void warn_of_loops(PartialModel& partial, const Assembly& assembly, int automaton, std::vector<int> own) {
    const auto& transitions = partial.model.transitions;
    const auto changes_nothing = [&](int i) {
        const Transition& transition = transitions[i];
        if (transition.trigger != Trigger::when || transition.resets || transition.stop) return false;
        return partial.graph.term(assembly.conditions[i]).is(1) ||
               (transition.to == none && !partial.graph.term(assembly.conditions[i]).is(0));
    };
    std::erase_if(own, std::not_fn(changes_nothing));
    for (const std::vector<int>& cycle : transition_cycles(partial.model, automaton, own)) {
        std::vector<std::string> names;
        names.reserve(cycle.size());
        for (const int i : cycle) names.push_back(in_quotes(transitions[i].name));
        partial.diagnostics.warn(partial.flat.transitions[cycle.front()].spec->place,
                                 concat("once it holds, nothing turns off the guard of ", joined(names),
                                        ", so it fires without end; to log a crossing, use rises or falls"));
    }
}

}  // namespace

void warn_of_slips(PartialModel& partial, const Assembly& assembly) {
    const auto transitions = transitions_by_automaton(partial.model);
    for (int a = 0; a < count(partial.model.automata); ++a) {
        for (const int mode : unreachable_modes(partial.model, a, transitions[a])) {
            // A part that starts elsewhere may well never use its component's first mode.
            if (const FlatAutomaton& flat = partial.flat.automata[a];
                flat.initial != nullptr && (!flat.spec->initial || flat.initial != &*flat.spec->initial))
                continue;
            const Word& name = partial.flat.automata[a].spec->modes[mode].name;
            partial.diagnostics.warn(name.place, concat("no transition leads to the mode ", in_quotes(name.text)));
        }
        warn_of_loops(partial, assembly, a, transitions[a]);
    }
    for (const FlatEntry& entry : partial.flat.history)
        if (!partial.past.histories[partial.symbols[entry.name.text].entry].is_read)
            partial.diagnostics.warn(entry.name.place,
                                     concat("no delay reads the history of ", in_quotes(entry.name.text)));
}

}  // namespace saltus::detail
