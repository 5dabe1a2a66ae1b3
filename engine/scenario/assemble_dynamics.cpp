#include "engine/scenario/assembly.hpp"
#include "hybrid/automaton/mode_graph.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

Context context_of(const PartialModel& partial, const Transition& transition) {
    const bool has_modes = !partial.model.automata[transition.automaton].modes.empty();
    return {.automaton = transition.automaton, .modes = has_modes ? transition.from : std::vector<int>{}};
}

}  // namespace

bool Assembly::require_state(const Word& name, const char* use) {
    const auto found = partial_.symbols.find(name.text);
    if (found != partial_.symbols.end() && found->second.kind == Symbol::Kind::state) return true;
    const std::string hint =
        found == partial_.symbols.end() ? suggest_symbol(partial_, name.text, Symbol::Kind::state) : "";
    partial_.diagnostics.error(name.place,
                               concat(in_quotes(name.text), " is not in [states], so it cannot have ", use, hint));
    return false;
}

void Assembly::add_equations() {
    Graph& graph = partial_.graph;
    roots.flows.assign(partial_.model.size(), 0);
    for (const Variants& flow : flows) {
        const Term rate = merge(partial_, flow, graph.constant(0)).term;
        if (require_state(flow.name, "a flow"))
            roots.flows[graph[partial_.symbols[flow.name.text].node].index] = rate.id;
    }
    for (int k = 0; k < count(unknowns_); ++k) {
        // In a mode that lacks it, an unknown waits at its guess.
        const int index = partial_.model.states + k;
        const Term waiting = graph.term(partial_.symbols[unknowns_[k].name.text].node) -
                             partial_.at_run_time(graph.term(partial_.initial_y[index]));
        roots.flows[index] = merge(partial_, unknowns_[k], waiting).term.id;
    }
    for (const int flow : roots.flows) uses_.push_back({flow, graph.constant(1).id, false});
    for (const Entry& entry : spec_.history)
        if (require_state(entry.name, "a history"))
            lower(partial_, entry.formula, {.reach = Context::Reach::time, .located = false});
    if (partial_.diagnostics.error_count() == 0) check_algebraic_structure();
}

void Assembly::check_algebraic_structure() {
    const int states = partial_.model.states;
    std::vector<std::vector<int>> unknowns_of(unknowns_.size());
    for (int k = 0; k < count(unknowns_); ++k)
        for (const int id : partial_.graph.cone(std::array{roots.flows[states + k]}))
            if (const Node& node = partial_.graph[id];
                node.op == Op::load && node.array == Array::y && node.index >= states)
                unknowns_of[k].push_back(node.index - states);
    for (const int k : unmatched_equations(unknowns_of)) {
        const Word& name = unknowns_[k].name;
        std::vector<std::string> rivals;
        for (int other = 0; other < count(unknowns_) && rivals.size() < 10; ++other)
            if (other == k ||
                std::find_first_of(unknowns_of[other].begin(), unknowns_of[other].end(), unknowns_of[k].begin(),
                                   unknowns_of[k].end()) != unknowns_of[other].end())
                rivals.push_back(in_quotes(unknowns_[other].name.text));
        partial_.diagnostics.error(
            name.place,
            unknowns_of[k].empty()
                ? concat("the equation of ", in_quotes(name.text),
                         " has no algebraic unknown in it, so the system is singular or has index 2 or more; "
                         "differentiate the constraint until one appears")
                : concat("the equations of ", joined(rivals),
                         " have too few unknowns between them, so the system is singular or has index 2 or more"));
    }
}

void Assembly::add_times(const TransitionSpec& spec, Transition& transition) {
    for (const Formula& argument : spec.arguments)
        transition.time_slots.push_back(partial_.add_slot(lower_setup(partial_, argument)));
    if (spec.trigger == Trigger::at) return;
    const Term length = partial_.graph.term(partial_.initial_held[transition.time_slots.front()]);
    if (!length.is_constant() || length.node().value > 0 || (spec.trigger == Trigger::after && length.is(0))) return;
    report(partial_.diagnostics, spec.arguments.front(),
           {0, concat(spec.trigger == Trigger::every ? "the period of every must be positive"
                                                     : "the duration of after cannot be negative",
                      ", but it is ", length.node().value)});
}

void Assembly::add_reset(const TransitionSpec& spec, const Context& context, Transition& transition) {
    Roots::Reset& reset = roots.resets.emplace_back();
    Context by_value = context;
    by_value.located = false;
    for (const Entry& entry : spec.reset) {
        const Term value = lower_number(partial_, entry.formula, by_value);
        if (!require_state(entry.name, "a reset")) continue;
        const Node target = partial_.graph[partial_.symbols[entry.name.text].node];
        reset.values.push_back(value.id);
        reset.targets.emplace_back(target.array == Array::y ? Variable::Store::y : Variable::Store::held, target.index);
        if (target.array == Array::y) transition.written.push_back(target.index);
        transition.targets.push_back(target.array == Array::y ? target.index
                                                              : partial_.model.input_of_slot(target.index));
    }
    transition.resets = !reset.values.empty();
    transition.has_test = spec.test && spec.trigger != Trigger::when;
    if (transition.has_test) reset.test = lower_condition(partial_, *spec.test, by_value).id;
}

void Assembly::add_transition(const TransitionSpec& spec) {
    Graph& graph = partial_.graph;
    Transition transition;
    transition.name = spec.name;
    transition.automaton = spec.automaton;
    transition.trigger = spec.trigger;
    transition.stop = spec.stop;
    transition.line = spec.place.line;
    transition.label = concat(trigger_keys[static_cast<int>(spec.trigger)], ' ',
                              spec.arguments.empty() ? "" : spec.arguments.front().text,
                              spec.trigger == Trigger::at && spec.arguments.size() > 1 ? ", ..." : "",
                              spec.test ? "\nif " + spec.test->text : "");
    for (const Entry& entry : spec.reset) transition.label += concat('\n', entry.name.text, " := ", entry.formula.text);
    for (const Word& mode : spec.from) transition.from.push_back(mode_of(spec.automaton, mode));
    if (spec.to) transition.to = mode_of(spec.automaton, *spec.to);
    if (spec.zeno) transition.zeno = mode_of(spec.automaton, *spec.zeno);

    const Context context = context_of(partial_, transition);
    const Term enabled = partial_.in_any(spec.automaton, transition.from);
    add_reset(spec, context, transition);
    Term condition = graph.constant(1);
    if (transition.is_timed()) {
        add_times(spec, transition);
    } else {
        transition.lasting_slot = partial_.add_slot(graph.constant(0));
        const Formula& argument = spec.arguments.front();
        if (spec.trigger == Trigger::when) {
            Context as_trigger = context;
            as_trigger.is_trigger = true;
            condition = lower_condition(partial_, argument, as_trigger);
        } else {
            const Value value = lower(partial_, argument, context);
            if (value.is_condition && !value.term.is_constant())
                report(partial_.diagnostics, argument,
                       {0,
                        "this must be a number that passes zero, such as \"x - 1\", but it is a condition; use when "
                        "for a condition"});
            transition.surfaces.push_back(partial_.crossing_surface(
                value.term, argument.text,
                spec.trigger == Trigger::crosses ? 0 : (spec.trigger == Trigger::rises ? 1 : -1)));
            uses_.push_back(
                {partial_.held(partial_.model.surfaces[transition.surfaces[0]].slot, on_events | on_sides).id,
                 enabled.id, true});
        }
        // A crossing's `if` is judged by value, but in lasting contact there is no instant: then it needs surfaces too.
        if (spec.test && (spec.trigger == Trigger::when || !transition.written.empty()))
            condition = call(Op::both, condition, lower_condition(partial_, *spec.test, context));
        if (spec.trigger == Trigger::when) uses_.push_back({condition.id, enabled.id, true});
        for (const int surface : surfaces_in_condition(partial_, condition)) {
            transition.surfaces.push_back(surface);
            uses_.push_back({partial_.held(partial_.model.surfaces[surface].slot, on_events | on_sides).id,
                             partial_.held(transition.lasting_slot).id, true});
        }
    }
    conditions.push_back(condition.id);
    partial_.model.transitions.push_back(std::move(transition));
}

// In lasting contact the reset acts all the time, so its corners must be located like those of a flow.
void Assembly::add_contact_law(int index) {
    Transition& transition = partial_.model.transitions[index];
    if (!transition.can_strike()) return;
    Context context = context_of(partial_, transition);
    context.in_contact = true;
    roots.resets[index].struck = transition.surfaces;
    for (const Entry& entry : spec_.transitions[index].reset) {
        if (partial_.graph[partial_.symbols[entry.name.text].node].array != Array::y) continue;
        const Term value = lower_number(partial_, entry.formula, context);
        roots.resets[index].on_frozen_sides.push_back(value.id);
        uses_.push_back({value.id, partial_.held(transition.lasting_slot).id, false});
        for (const int surface : surfaces_in_condition(partial_, value))
            if (!contains(transition.corners, surface)) transition.corners.push_back(surface);
    }
    std::ranges::sort(transition.corners);
    for (const int surface : transition.corners) partial_.model.surfaces[surface].bends_impulse = true;
}

void Assembly::add_transitions() {
    for (const TransitionSpec& spec : spec_.transitions) add_transition(spec);
    partial_.model.surfaces_in_format_1 = count(partial_.model.surfaces);
    partial_.model.slots_in_format_1 = count(partial_.initial_held);
    for (int i = 0; i < count(spec_.transitions) && partial_.diagnostics.error_count() == 0; ++i) add_contact_law(i);
    for (const int node : partial_.always_needed) uses_.push_back({node, partial_.graph.constant(1).id, false});
    roots.surfaces = partial_.surface_nodes;
    roots.logic = surface_roles(partial_, uses_);
    roots.logic.insert(roots.logic.end(), conditions.begin(), conditions.end());
    roots.is_plain = partial_.model.unknowns == 0 && partial_.model.delays.empty();
}

}  // namespace saltus::detail
