#include "engine/scenario/assemble_contacts.hpp"
#include "engine/scenario/assembly.hpp"
#include "engine/scenario/earlier_values.hpp"
#include "engine/scenario/ingredients.hpp"
#include "hybrid/automaton/mode_graph.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

Context context_of(const PartialModel& partial, const Transition& transition) {
    const bool has_modes = !partial.model.automata[transition.automaton].modes.empty();
    return {.automaton = transition.automaton, .modes = has_modes ? transition.from : std::vector<int>{}};
}

std::string as_written(const Formula& formula) {
    if (!formula.tokens.empty() || formula.entries.empty()) return formula.text;
    return as_written(formula.entries.front()) + (formula.entries.size() > 1 ? ", ..." : "");
}

std::string label_of(const TransitionSpec& spec) {
    std::string label = concat(spec.on_edge ? "becomes" : trigger_keys[static_cast<int>(spec.trigger)], ' ',
                               as_written(spec.argument), spec.test ? "\nif " + spec.test->text : "");
    for (const Entry& entry : spec.reset) label += concat('\n', entry.name.text, " := ", as_written(entry.formula));
    return label;
}

void add_target(Roots::Reset& reset, Transition& transition, Term entry, Term value) {
    const Node target = entry.node();
    reset.values.push_back(value.id);
    reset.targets.emplace_back(target.array == Array::y ? Variable::Store::y : Variable::Store::held, target.index);
    if (target.array == Array::y) transition.written.push_back(target.index);
    transition.resets = true;
}

}  // namespace

void Assembly::add_equations() {
    Graph& graph = partial_.graph;
    roots.flows.assign(partial_.model.states + unknowns_.size(), 0);
    for (const Variants& flow : flows) {
        const Term rate = merge(partial_, flow, graph.constant(0)).term;
        const Symbol& state = partial_.symbols[flow.name.text];
        roots.flows[graph[state.entry].index] = ((partial_.model.is_backward ? -1 : 1) / state.scale * rate).id;
    }
    for (int k = 0; k < count(unknowns_); ++k) {
        // In a mode that lacks it, an unknown waits at its guess.
        const int index = partial_.model.states + k;
        const Term waiting = graph.term(partial_.symbols[unknowns_[k].name.text].entry) -
                             partial_.at_run_time(graph.term(partial_.initial_y[index]));
        roots.flows[index] = merge(partial_, unknowns_[k], waiting).term.id;
    }
    for (const int flow : roots.flows) uses_.push_back({flow, graph.constant(1).id, false});
    for (const FlatEntry& entry : flat_.history)
        lower(partial_, entry.value, {.reach = Context::Reach::time, .located = false});
    if (partial_.diagnostics.error_count() == 0) check_algebraic_structure();
}

void Assembly::check_algebraic_structure() {
    const int states = partial_.model.states;
    std::vector<std::vector<int>> unknowns_of(unknowns_.size());
    for (int k = 0; k < count(unknowns_); ++k)
        for (const int id : partial_.graph.cone(std::array{roots.flows[states + k]}))
            if (const Node& node = partial_.graph[id]; node.op == Op::load && node.array == Array::y &&
                                                       node.index >= states && node.index < count(roots.flows))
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

void Assembly::add_times(const FlatTransition& flat, Transition& transition) {
    const bool is_backward = partial_.model.is_backward;
    for (const Scalar argument : flat.arguments)
        transition.time_slots.push_back(partial_.add_slot((is_backward ? -1 : 1) * lower_setup(partial_, argument)));
    if (transition.trigger == Trigger::at) return;
    const auto refuse = [&](const std::string& cause) {
        partial_.pool.report(partial_.diagnostics, flat.arguments.front(), cause);
    };
    if (is_backward)
        return refuse(
            concat("a run that goes backward cannot have ", trigger_keys[static_cast<int>(transition.trigger)]));
    const Term length = partial_.graph.term(partial_.initial_held[transition.time_slots.front()]);
    if (!length.is_constant() || length.node().value > 0 || (transition.trigger == Trigger::after && length.is(0)))
        return;
    refuse(concat(transition.trigger == Trigger::every ? "the period of every must be positive"
                                                       : "the duration of after cannot be negative",
                  ", but it is ", length.node().value));
}

Term Assembly::add_unnamed_slot(double initial) {
    return partial_.held(
        partial_.model.unnamed_slots.emplace_back(partial_.add_slot(partial_.graph.constant(initial))));
}

void Assembly::add_reset(const FlatTransition& flat, Context context, Transition& transition) {
    Graph& graph = partial_.graph;
    Roots::Reset& reset = roots.resets.emplace_back();
    context.located = false;
    const auto draws = [&](const FlatEntry& entry) { return partial_.pool[entry.value].has(ScalarNode::has_draws); };
    if (std::ranges::any_of(flat.reset, draws)) context.firings = add_unnamed_slot(0).id;
    firings_.push_back(context.firings);
    for (const FlatEntry& entry : flat.reset) {
        const Term value = lower_number(partial_, entry.value, context);
        const Symbol& state = partial_.symbols[entry.name.text];
        add_target(reset, transition, graph.term(state.entry), value / graph.constant(state.scale));
    }
    if (context.firings != 0)
        add_target(reset, transition, graph.term(context.firings), graph.term(context.firings) + 1);
    transition.has_test = flat.test != none && transition.trigger != Trigger::when;
    if (transition.has_test) reset.test = lower_condition(partial_, flat.test, context).id;
}

Term Assembly::add_guard(const FlatTransition& flat, Context context, Transition& transition) {
    const Scalar argument = flat.arguments.front();
    const Term enabled = partial_.in_any(transition.automaton, transition.from);
    const auto side_of = [this](int surface) {
        return partial_.held(partial_.model.surfaces[surface].slot, on_events | on_sides).id;
    };
    Term condition = partial_.graph.constant(1);
    transition.lasting_slot = partial_.add_slot(partial_.graph.constant(0));
    if (transition.trigger == Trigger::when) {
        context.is_trigger = true;
        context.is_two_way = flat.spec->on_edge;
        condition = lower_condition(partial_, argument, context);
        context.is_trigger = context.is_two_way = false;
    } else {
        const Value value = lower(partial_, argument, context);
        if (value.is_condition && !value.term.is_constant())
            partial_.pool.report(partial_.diagnostics, argument,
                                 "this must be a number that passes zero, such as \"x - 1\", but it is a condition; "
                                 "use when for a condition");
        partial_.line = partial_.pool.line(argument);
        transition.surfaces.push_back(partial_.crossing_surface(
            value.term, partial_.pool.label(argument, /*is_whole_formula=*/true),
            transition.trigger == Trigger::crosses ? 0 : (transition.trigger == Trigger::rises ? 1 : -1)));
        uses_.push_back({side_of(transition.surfaces[0]), enabled.id, true});
    }
    // The condition counts as having held before the start, and in the modes that the transition does not leave.
    if (flat.spec->on_edge) {
        edge_condition_ = call(Op::either, negation(enabled), condition);
        edge_latch_ = add_unnamed_slot(1);
        add_target(roots.resets.back(), transition, edge_latch_, condition.number(1));
        // An impact that has come to rest goes on acting, or the body would fall through.
        condition =
            call(Op::both, condition, call(Op::either, negation(edge_latch_), partial_.held(transition.lasting_slot)));
    }
    // A crossing's `if` is judged by value, but in lasting contact there is no instant: then it needs surfaces too.
    if (flat.test != none && (transition.trigger == Trigger::when || !transition.written.empty()))
        condition = call(Op::both, condition, lower_condition(partial_, flat.test, context));
    if (transition.trigger == Trigger::when) uses_.push_back({condition.id, enabled.id, true});
    for (const int surface : surfaces_in(partial_, std::array{condition.id})) {
        transition.surfaces.push_back(surface);
        uses_.push_back({side_of(surface), partial_.held(transition.lasting_slot).id, true});
    }
    return condition;
}

void Assembly::add_transition(const FlatTransition& flat) {
    const TransitionSpec& spec = *flat.spec;
    Transition transition;
    transition.name = flat.name;
    transition.automaton = flat.automaton;
    transition.trigger = spec.trigger;
    transition.stop = spec.stop;
    transition.on_edge = spec.on_edge;
    transition.line =
        spec.place.file == 0 || flat.arguments.empty() ? spec.place.line : partial_.pool.line(flat.arguments.front());
    transition.label = label_of(spec);
    for (const Word& mode : spec.from) transition.from.push_back(mode_of(flat.automaton, mode));
    if (spec.to) transition.to = mode_of(flat.automaton, *spec.to);
    if (spec.zeno) transition.zeno = mode_of(flat.automaton, *spec.zeno);

    const Context context = context_of(partial_, transition);
    add_reset(flat, context, transition);
    if (transition.is_timed()) add_times(flat, transition);
    conditions.push_back(
        (transition.is_timed() ? partial_.graph.constant(1) : add_guard(flat, context, transition)).id);
    partial_.model.transitions.push_back(std::move(transition));
}

// It comes next after its `becomes`, and so fires only where that has not: as the condition ends, or where `if`
// forbids.
void Assembly::add_rearming(const FlatTransition& flat) {
    Transition transition;
    transition.name = flat.name;
    transition.automaton = flat.automaton;
    transition.is_silent = true;
    transition.line = partial_.model.transitions.back().line;
    transition.lasting_slot = partial_.add_slot(edge_latch_.number(0));
    transition.surfaces = surfaces_in(partial_, std::array{edge_condition_.id});
    add_target(roots.resets.emplace_back(), transition, edge_latch_, negation(edge_latch_));
    firings_.push_back(0);
    conditions.push_back(negation(call(Op::equal, edge_condition_, edge_latch_)).id);
    uses_.push_back({conditions.back(), edge_latch_.number(1).id, true});
    partial_.model.transitions.push_back(std::move(transition));
}

// In lasting contact the reset acts all the time, so its corners must be located like those of a flow.
void Assembly::add_contact_law(int index) {
    Transition& transition = partial_.model.transitions[index];
    if (!transition.can_strike()) return;
    Context context = context_of(partial_, transition);
    context.in_contact = true;
    context.firings = firings_[index];
    roots.resets[index].struck = transition.surfaces;
    std::vector<int>& values = roots.resets[index].on_frozen_sides;
    for (const FlatEntry& entry : flat_.transitions[index].reset) {
        const Symbol& state = partial_.symbols[entry.name.text];
        if (partial_.graph[state.entry].array != Array::y) continue;
        values.push_back((lower_number(partial_, entry.value, context) / partial_.graph.constant(state.scale)).id);
        uses_.push_back({values.back(), partial_.held(transition.lasting_slot).id, false});
    }
    transition.corners = surfaces_in(partial_, values);
    std::ranges::sort(transition.corners);
    for (const int surface : transition.corners) partial_.model.surfaces[surface].bends_impulse = true;
}

void Assembly::add_constraints() {
    if (!network_.empty()) add_network(partial_, roots, uses_, network_);
    if (flat_.inertia.empty() && flat_.constraints.empty()) return;
    if (partial_.model.is_backward && !flat_.constraints.empty())
        partial_.diagnostics.error(flat_.constraints.front().spec->name.place,
                                   "a run that goes backward cannot have contacts or joints");
    Ingredients ingredients(partial_);
    for (const auto* equations : {&flows, &unknowns_}) {
        for (const Variants& equation : *equations) {
            const int node = roots.flows[partial_.graph[partial_.symbols[equation.name.text].entry].index];
            if (!ingredients.has(node, Ingredients::force)) continue;
            partial_.diagnostics.error(
                equation.name.place,
                concat(
                    equations == &flows ? "the flow of " : "the equation of ", in_quotes(equation.name.text), " reads ",
                    in_quotes(partial_.forces.at(ingredients.find(node, Ingredients::force).index)),
                    ", but forces are found from the flow, and so it may not. For friction, give the contact a slip; "
                    "to act on a force, let a transition change the mode"));
        }
    }
    if (partial_.diagnostics.error_count() == 0) add_contacts(partial_, roots, uses_);
}

void Assembly::add_transitions() {
    Structure& model = partial_.model;
    for (const FlatTransition& flat : flat_.transitions) flat.rearms ? add_rearming(flat) : add_transition(flat);
    model.surfaces_in_format_1 = count(model.surfaces);
    model.slots_in_format_1 = count(partial_.initial_held);
    for (int i = 0; i < count(flat_.transitions) && partial_.diagnostics.error_count() == 0; ++i) add_contact_law(i);
    if (partial_.diagnostics.error_count() == 0) add_constraints();
    const int written_equations = count(roots.flows);
    add_equations_of_stand_ins(partial_, roots.flows);
    partial_.always_needed.insert(partial_.always_needed.end(), roots.flows.begin() + written_equations,
                                  roots.flows.end());
    for (int i = 0; i < count(model.transitions); ++i)
        for (const auto& [store, index] : roots.resets[i].targets)
            model.transitions[i].targets.push_back(store == Variable::Store::y ? index : model.input_of_slot(index));
    for (const int node : partial_.always_needed) uses_.push_back({node, partial_.graph.constant(1).id, false});
    model.constraints.body_of.assign(model.constraints.empty() ? 0 : model.size(), none);
    for (const auto& [velocity, body] : partial_.velocities) model.constraints.body_of[velocity] = body;
    const auto is_solved = [this](int node) { return node != none && partial_.graph.term(node).has(on_solved); };
    for (const Roots::Reset& reset : roots.resets)
        model.constraints.resets_read |= is_solved(reset.test) || std::ranges::any_of(reset.values, is_solved);
    roots.surfaces = partial_.surface_nodes;
    roots.logic = surface_roles(partial_, uses_);
    roots.logic.insert(roots.logic.end(), conditions.begin(), conditions.end());
    roots.is_plain = network_.empty() && partial_.model.unknowns == 0 && partial_.model.delays.empty();
}

}  // namespace saltus::detail
