#include "hybrid/motion/focus.hpp"

namespace saltus::detail {

bool suits_local_events(const Structure& model, const Settings& settings) {
    // With fewer, the whole model in machine code costs less than its parts do.
    constexpr int least_states = 24;
    constexpr int least_sources_of_events = 12;
    const Dependencies& reads = model.dependencies;
    return settings.series_order > 0 && settings.step == 0 && settings.locates_on_interpolant &&
           model.states >= least_states &&
           std::max(count(model.surfaces), count(model.transitions)) >= least_sources_of_events &&
           model.unknowns == 0 && model.delays.empty() && !model.has_roots() && !reads.flows.has_reader_of_all() &&
           !reads.surfaces.has_reader_of_all();
}

void Run::complete_focus() const { focus->complete(); }

Focus::Focus(Run& run, LocalEquations& parts, LocalPath& path)
    : equations(parts),
      near(run.surface_count()),
      inputs(run.model.input_of_slot(count(run.held))),
      surfaces(run.surface_count()),
      run_(run),
      path_(path),
      states_(count(run.y)),
      arrival_y_(run.y),
      arrival_rate_(run.y),
      arrival_held_(run.held) {}

void Focus::begin() {
    clear();
    arrival_held_ = run_.held;
    run_.focus = this;
}

void Focus::clear() {
    for (const int input : inputs)
        if (const int slot = input - count(run_.y); slot >= 0) arrival_held_[slot] = run_.held[slot];
    for (IndexSet* items : {&near, &inputs, &surfaces, &states_}) items->clear();
}

void Focus::complete() {
    for (int i = 0; i < count(run_.y); ++i) bring(i);
    run_.focus = nullptr;
    on_complete();
}

void Focus::bring_transition(int transition) {
    for (const int i : equations.reads_of(transition)) bring(i);
    for (const int i : run_.transitions[transition].targets)
        if (i < count(run_.y)) bring(i);
}

double Focus::flow(int state) {
    run_.model.dependencies.flows.for_states(state, [this](int i) { bring(i); });
    return equations.flow(state, here());
}

}  // namespace saltus::detail
