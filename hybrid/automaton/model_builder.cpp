#include "hybrid/automaton/access.hpp"
#include "hybrid/automaton/draft.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

template <class Items>
void require_new(const Items& items, const std::string& name, const char* what) {
    if (name.empty()) throw Error(concat("a ", what, " needs a name"));
    if (contains(names_of(items), name)) throw Error(concat("there is already a ", what, " named ", in_quotes(name)));
}

std::size_t add_variable(Draft& draft, std::string name, Variable::Kind kind, double initial) {
    require_new(draft.variables, name, "variable");
    if (!std::isfinite(initial)) throw Error(concat("the initial value of ", in_quotes(name), " is not finite"));
    draft.variables.push_back({std::move(name), kind, Variable::Store::y, count(draft.variables)});
    draft.initial.push_back(initial);
    return draft.variables.size() - 1;
}

void add_trigger(Draft::Jump& jump, Trigger trigger, Guard guard) {
    if (!guard) throw Error(concat("the guard of ", in_quotes(jump.name), " is empty"));
    if (trigger != Trigger::when || !contains(jump.triggers, trigger)) jump.triggers.push_back(trigger);
    jump.guards.push_back(std::move(guard));
}

void add_trigger(Draft::Jump& jump, Trigger trigger, Vector times, bool in_range) {
    if (!in_range || !all_finite(times))
        throw Error(concat("the times of ", in_quotes(jump.name),
                           " must be finite, a period positive, and a duration not negative"));
    jump.triggers.push_back(trigger);
    jump.times = std::move(times);
}

int add_slot(Structure& model, double value) {
    model.initial.held.push_back(value);
    return count(model.initial.held) - 1;
}

Transition build_transition(const Draft& draft, const Draft::Jump& jump, Structure& model) {
    if (jump.triggers.size() != 1)
        throw Error(concat("the transition ", in_quotes(jump.name), " needs exactly one trigger"));
    const auto modes = names_of(draft.automata[jump.automaton].modes);
    const auto mode = [&](const std::string& name) {
        if (name.empty()) return none;
        if (!contains(modes, name))
            throw Error(concat("the transition ", in_quotes(jump.name), " names the mode ", in_quotes(name),
                               ", which does not exist", suggest_or_list(name, modes)));
        return static_cast<int>(std::find(modes.begin(), modes.end(), name) - modes.begin());
    };
    Transition transition;
    transition.name = jump.name;
    transition.automaton = jump.automaton;
    transition.trigger = jump.triggers.front();
    if (transition.trigger == Trigger::when && jump.test)
        throw Error(
            concat("the transition ", in_quotes(jump.name), " has both when and only_if; add a second when instead"));
    for (const std::string& name : jump.from) transition.from.push_back(mode(name));
    transition.to = mode(jump.to);
    transition.zeno = mode(jump.zeno);
    transition.stop = jump.stop;
    transition.has_test = static_cast<bool>(jump.test);
    transition.resets = static_cast<bool>(jump.reset);
    transition.lasting_slot = add_slot(model, 0);
    for (int i = 0; i < model.states && transition.resets; ++i) transition.written.push_back(i);
    transition.targets = transition.written;
    for (const double time : jump.times) transition.time_slots.push_back(add_slot(model, time));
    for (std::size_t k = 0; k < jump.guards.size(); ++k) {
        transition.surfaces.push_back(count(model.surfaces));
        model.surfaces.push_back(
            {.name = jump.name,
             .kind = transition.is_crossing() ? Surface::Kind::crossing : Surface::Kind::comparison,
             .slot = add_slot(model, 0),
             .wanted_side =
                 transition.trigger == Trigger::crosses ? 0 : (transition.trigger == Trigger::falls ? -1 : 1)});
    }
    return transition;
}

/// Nothing is known of what a callable reads.
void assume_dense(Structure& model) {
    model.surfaces_in_format_1 = count(model.surfaces);
    model.slots_in_format_1 = count(model.initial.held);
    const auto dense = [&](int functions) {
        return Incidence(model.size(), count(model.initial.held), std::vector<Incidence::Inputs>(functions));
    };
    model.set_dependencies({.flows = dense(model.size()),
                            .surfaces = dense(count(model.surfaces)),
                            .roles = dense(count(model.surfaces)),
                            .transitions = dense(count(model.transitions))});
}

}  // namespace

}  // namespace saltus::detail

namespace saltus {

using detail::Trigger;

ModelBuilder::ModelBuilder() : draft_(std::make_unique<detail::Draft>()) {}
ModelBuilder::ModelBuilder(ModelBuilder&&) noexcept = default;
ModelBuilder& ModelBuilder::operator=(ModelBuilder&&) noexcept = default;
ModelBuilder::~ModelBuilder() = default;

std::size_t ModelBuilder::state(std::string name, double initial) {
    return detail::add_variable(*draft_, std::move(name), detail::Variable::Kind::state, initial);
}
std::size_t ModelBuilder::input(std::string name, double initial) {
    return detail::add_variable(*draft_, std::move(name), detail::Variable::Kind::input, initial);
}
void ModelBuilder::flow(Flow flow) { draft_->flow = std::move(flow); }

void ModelBuilder::automaton(std::string name) {
    const auto names = detail::names_of(draft_->automata);
    draft_->current = static_cast<int>(std::find(names.begin(), names.end(), name) - names.begin());
    if (draft_->current == detail::count(names)) draft_->automata.push_back({std::move(name), {}});
}

void ModelBuilder::mode(std::string name, Flow flow) {
    auto& modes = draft_->automata[draft_->current].modes;
    detail::require_new(modes, name, "mode");
    modes.push_back({std::move(name), std::move(flow)});
}

TransitionBuilder ModelBuilder::transition(std::string name) {
    auto& jump = draft_->transitions.emplace_back();
    jump.name = std::move(name);
    jump.automaton = draft_->current;
    return {*draft_, draft_->transitions.size() - 1};
}

Model ModelBuilder::build() const {
    auto model = std::make_shared<detail::Structure>();
    detail::Fingerprint fingerprint;
    model->variables = draft_->variables;
    model->states = detail::count(model->variables);
    model->initial.y = draft_->initial;
    for (const auto& variable : model->variables) fingerprint.add(model->y_names.emplace_back(variable.name));
    for (const auto& group : draft_->automata) {
        auto& automaton = model->automata.emplace_back(detail::Automaton{group.name, {}, detail::add_slot(*model, 0)});
        for (const auto& mode : group.modes) fingerprint.add(automaton.modes.emplace_back(mode.name));
    }
    for (const auto& jump : draft_->transitions) {
        model->transitions.push_back(detail::build_transition(*draft_, jump, *model));
        fingerprint.add(jump.name);
    }
    model->fingerprint = fingerprint.value();
    detail::assume_dense(*model);
    model->make_equations = [code = std::make_shared<const detail::Draft>(*draft_),
                             structure = model.get()](detail::Workplace& workplace) {
        return detail::make_callable_equations(*code, *structure, workplace);
    };
    return detail::Access::wrap(std::move(model));
}

TransitionBuilder& TransitionBuilder::when(Guard guard) {
    detail::add_trigger(draft_->transitions[index_], Trigger::when, std::move(guard));
    return *this;
}

TransitionBuilder& TransitionBuilder::rises(Guard expression) {
    detail::add_trigger(draft_->transitions[index_], Trigger::rises, std::move(expression));
    return *this;
}

TransitionBuilder& TransitionBuilder::falls(Guard expression) {
    detail::add_trigger(draft_->transitions[index_], Trigger::falls, std::move(expression));
    return *this;
}

TransitionBuilder& TransitionBuilder::crosses(Guard expression) {
    detail::add_trigger(draft_->transitions[index_], Trigger::crosses, std::move(expression));
    return *this;
}

TransitionBuilder& TransitionBuilder::at(std::vector<double> times) {
    detail::add_trigger(draft_->transitions[index_], Trigger::at, std::move(times), true);
    return *this;
}

TransitionBuilder& TransitionBuilder::every(double period, double offset) {
    detail::add_trigger(draft_->transitions[index_], Trigger::every, {period, offset}, period > 0);
    return *this;
}

TransitionBuilder& TransitionBuilder::after(double duration) {
    detail::add_trigger(draft_->transitions[index_], Trigger::after, {duration}, duration >= 0);
    return *this;
}

TransitionBuilder& TransitionBuilder::from(std::string mode) {
    draft_->transitions[index_].from.push_back(std::move(mode));
    return *this;
}

TransitionBuilder& TransitionBuilder::to(std::string mode) {
    draft_->transitions[index_].to = std::move(mode);
    return *this;
}

TransitionBuilder& TransitionBuilder::only_if(Test test) {
    draft_->transitions[index_].test = std::move(test);
    return *this;
}

TransitionBuilder& TransitionBuilder::reset(Reset reset) {
    draft_->transitions[index_].reset = std::move(reset);
    return *this;
}

TransitionBuilder& TransitionBuilder::stop() {
    draft_->transitions[index_].stop = true;
    return *this;
}

TransitionBuilder& TransitionBuilder::zeno(std::string mode) {
    draft_->transitions[index_].zeno = std::move(mode);
    return *this;
}

}  // namespace saltus
