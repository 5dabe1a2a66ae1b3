#include "hybrid/motion/focus.hpp"

namespace saltus::detail {

bool suits_local_events(const Structure& model, const Settings& settings) {
    // With fewer, the whole model in machine code costs less than its parts do.
    constexpr int least_states = 24;
    constexpr int least_sources_of_events = 12;
    const Dependencies& reads = model.dependencies;
    // The slopes of measures and of forces are taken on the whole state.
    const bool needs_whole_tangents = settings.is_varied && !(model.measures.empty() && model.constraints.empty());
    return settings.series_order > 0 && settings.step == 0 && settings.locates_on_interpolant &&
           !needs_whole_tangents && model.states >= least_states &&
           std::max(count(model.surfaces), count(model.transitions)) >= least_sources_of_events &&
           model.unknowns == 0 && model.constraints.network.unknowns.empty() && !model.constraints.resets_read &&
           !reads.constraints.has_reader_of_all() && model.delays.empty() && !model.has_roots() &&
           !reads.flows.has_reader_of_all() && !reads.surfaces.has_reader_of_all();
}

void Run::complete_focus() const { focus->complete(); }
void Run::see_in_focus(int surface, int order) const { focus->see(surface, order); }

Point Run::seeing_transition(int transition) const {
    ++rare_measurements;
    if (focus != nullptr) focus->see_transition(transition);
    return in_view();
}

Focus::Focus(Run& run, ActiveSet& active, const HeldSeries& held, LocalPath& path)
    : equations(*run.local),
      near(run.surface_count()),
      inputs(run.model.input_of_slot(count(run.held))),
      surfaces(run.surface_count()),
      constraints(count(run.model.constraints.all)),
      run_(run),
      active_(active),
      held_(held),
      path_(path),
      view_(run.model, false),
      flowing_(count(run.y)),
      behind_(flowing_),
      holds_(run.surface_count()),
      surface_of_slot_(run.held.size(), none),
      automaton_of_slot_(surface_of_slot_),
      arrival_y_(run.y),
      arrival_rate_(run.y),
      arrival_held_(run.held),
      forces_(run.constrained != nullptr ? &run.constrained->contacts() : nullptr),
      contacts_(run.model.constraints),
      in_view_(*run.whole_equations, equations, view_, flowing_, arrival_rate_, run.surface_count(), forces_,
               contacts_) {
    for (int j = 0; j < run.surface_count(); ++j) surface_of_slot_[run.surfaces[j].slot] = j;
    for (int a = 0; a < count(run.model.automata); ++a) automaton_of_slot_[run.model.automata[a].slot] = a;
}

void Focus::begin() {
    clear();
    arrival_held_ = run_.held;
    run_.focus = this;
    run_.equations = &in_view_;
    run_.view = &view_;
    active_.changed();
}

void Focus::clear() {
    for (const int input : inputs)
        if (const int slot = input - count(run_.y); slot >= 0) arrival_held_[slot] = run_.held[slot];
    for (IndexSet* items : {&near, &inputs, &surfaces, &constraints}) items->clear();
    clear_view();
}

void Focus::clear_view() {
    if (!holds_.empty()) active_.changed();
    for (IndexSet* items : {&view_.states, &view_.surfaces, &view_.slots, &flowing_, &holds_}) items->clear();
    holds_done_ = 0;
    contacts_.clear();
}

void Focus::complete() {
    for (int i = 0; i < count(run_.y); ++i) bring(i);
    run_.drop_focus();
    on_complete();
}

void Focus::bring_transition(int transition) {
    for (const std::span<const int> list :
         {equations.reads_of(transition), std::span<const int>(run_.transitions[transition].targets)})
        for (const int input : list)
            if (input < count(run_.y)) bring(input);
}

double Focus::flow(int state) {
    run_.model.dependencies.flows.for_states(state, [this](int i) { bring(i); });
    return equations.flow(state, here());
}

void Focus::add_input(int input) {
    const int slot = input - count(run_.y);
    if (slot < 0) return bring(input);
    if (!view_.slots.add(slot) || active_.empty()) return;
    if (surface_of_slot_[slot] != none) add_hold(surface_of_slot_[slot]);
    if (const int automaton = automaton_of_slot_[slot]; automaton != none && active_.joining(automaton) != nullptr)
        add_hold(active_.joining(automaton)->surface);
}

void Focus::add_inputs(const Incidence& reads, int function) {
    if (const Incidence::Inputs& list = reads.inputs(function)) {
        for (const int input : *list) add_input(input);
    } else {
        for (int input = 0; input < run_.model.input_of_slot(count(run_.held)); ++input) add_input(input);
    }
}

void Focus::add_flow(int state) {
    if (!flowing_.add(state)) return;
    bring(state);
    add_inputs(run_.model.dependencies.flows, state);
    if (held_.driver(state) != none) add_hold(held_.driver(state));
    if (forces_ != nullptr) add_contacts(state);
}

void Focus::add_contacts(int state) {
    const int driver = forces_->driver(state);
    if (driver == none || !forces_->add_group(contacts_, driver)) return;
    for (const int c : contacts_.members(contacts_.size() - 1)) {
        see_constraint(c);
        const Constraint& info = run_.model.constraints.all[c];
        for (int j = info.force_margin(); j < info.slip_margin(info.slips); ++j) view_.surfaces.add(j);
    }
}

void Focus::see_constraint(int constraint) {
    add_inputs(run_.model.dependencies.constraints, constraint);
    for (const int body : run_.model.constraints.all[constraint].bodies)
        for (const int i : run_.model.constraints.bodies[body].velocities) add_flow(i);
}

void Focus::follow_contacts() {
    contacts_.clear();
    for (int position = 0; position < flowing_.size(); ++position) add_contacts(flowing_[position]);
}

void Focus::note_constraint(int constraint) {
    constraints.add(constraint);
    surfaces.add(run_.model.constraints.all[constraint].surface);
}

void Focus::add_surface(int surface, int order) {
    const Dependencies& reads = run_.model.dependencies;
    if (view_.surfaces.add(surface)) {
        add_inputs(reads.surfaces, surface);
        add_input(run_.model.input_of_slot(run_.surfaces[surface].slot));
        reads.surfaces.for_states(surface, [this](int i) { add_flow(i); });
    }
    if (order < 2) return;
    behind_.clear();
    reads.add_states_behind(surface, order, count(run_.y), behind_);
    for (const int i : behind_) add_flow(i);
}

void Focus::add_transition(int transition) {
    const Transition& info = run_.transitions[transition];
    add_inputs(run_.model.dependencies.transitions, transition);
    for (const int input : equations.reads_of(transition)) add_input(input);
    for (const int input : info.targets) add_input(input);
    for (const int j : info.surfaces) add_surface(j, 1);
    for (const int j : info.corners) add_surface(j, 1);
}

void Focus::add_hold(int surface) {
    if (active_.is_held(surface) && holds_.add(active_.owner(surface)->surface)) active_.changed();
}

void Focus::add_driven(int state) {
    add_flow(state);
    active_.for_holds_sensing(state, [this](const Hold& hold) { add_hold(hold.surface); });
}

// It covers each way in which HoldGroups joins two holds.
void Focus::add_all_of(const Hold& hold) {
    const Dependencies& reads = run_.model.dependencies;
    const auto add_steered = [&](int slot) {
        const int input = run_.model.input_of_slot(slot);
        add_input(input);
        reads.flows.for_readers(input, [this](int i) { add_driven(i); });
        active_.for_contacts_reading(input, [this](const Hold& contact) { add_hold(contact.surface); });
    };
    held_.for_members(hold.surface, [this](int j) { add_hold(j); });
    active_.for_surfaces(hold, [&](int j) {
        add_surface(j, hold.is_contact() ? 2 : hold.degree);
        if (!hold.is_contact()) add_steered(run_.surfaces[j].slot);
    });
    if (hold.joins_modes()) add_steered(run_.model.automata[active_.automaton_of(hold)].slot);
    if (!hold.is_contact()) return;
    add_transition(hold.impact);
    for (const int i : run_.transitions[hold.impact].written) add_driven(i);
}

void Focus::add_all_of_holds() {
    while (holds_done_ < holds_.size())
        if (const int j = holds_[holds_done_++]; active_.leads(j)) add_all_of(*active_.owner(j));
}

void Focus::see(int surface, int order) {
    add_surface(surface, order);
    add_all_of_holds();
}

void Focus::see_transition(int transition) {
    add_transition(transition);
    add_all_of_holds();
}

void Focus::see_role(int surface) {
    add_inputs(run_.model.dependencies.roles, surface);
    add_all_of_holds();
}

void Focus::follow_holds() {
    for (const int j : view_.surfaces) add_hold(j);
    holds_done_ = 0;
    add_all_of_holds();
}

}  // namespace saltus::detail
