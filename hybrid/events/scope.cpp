#include "hybrid/events/scope.hpp"

namespace saltus::detail {

Scope::Scope(Run& run, ActiveSet& active, Boundary& boundary, EventFunctions& functions)
    : stale_values(run.surface_count()),
      stale_roles(run.surface_count()),
      stale_constraints(count(run.model.constraints.all)),
      transitions(count(run.transitions)),
      run_(run),
      active_(active),
      boundary_(boundary),
      functions_(functions),
      records_(run.surface_count()),
      surfaces_(run.surface_count()),
      inputs_(run.model.input_of_slot(count(run.held))),
      rates_(run.model.size()),
      lingering_(run.surface_count()) {}

void Scope::begin() {
    clear();
    for (IndexSet* list : {&stale_values, &stale_roles, &stale_constraints, &inputs_, &rates_, &lingering_})
        list->clear();
    std::ranges::fill(records_, SurfaceRecord{});
    is_logic_stale = true;
}

void Scope::clear() {
    surfaces_.clear();
    transitions.clear();
    is_disturbed_ = are_unknowns_stale = false;
}

void Scope::open_record(int surface) {
    if (!active_.empty()) run_.seeing(surface);
    SurfaceRecord& record = records_[surface];
    const Surface& info = run_.surfaces[surface];
    const int side = run_.side(surface);
    const double value = boundary_.arrival_value(surface);
    const bool is_held = active_.is_held(surface);
    // It rests on zero, or an earlier event has left it a little on the wrong side.
    const bool is_near =
        record.role != 0 && info.moves && info.kind != Surface::Kind::stair &&
        (side == 0 || (side * value < 0 && std::abs(value) <= -2 * functions_.threshold(surface).level +
                                                                  boundary_.doubt(surface, Precision::run)));
    record = {.role = record.role,
              .is_sliding = record.is_sliding,
              .contact = record.contact,
              .is_lenient = record.is_lenient && !functions_.threshold(surface).is_cleared(),
              .role_before = record.role,
              .side_before = side,
              .side_on_arrival = record.role != 0 ? side : 0,
              .anchor = value,
              .is_near = is_near,
              .was_held = is_held,
              .sticks = record.is_sliding && !is_held};
}

void Scope::touch_rate(int state) {
    rates_.add(state);
    if (run_.focus == nullptr) return;
    run_.focus->bring(state);
    run_.focus->inputs.add(state);
}

void Scope::touch_hold(const Hold& hold) {
    active_.for_surfaces(hold, [this](int j) {
        include_value(j);
        touch_slot(run_.surfaces[j].slot);
    });
    for (const int transition : {hold.impact, hold.entries[0], hold.entries[1]}) {
        if (transition == none) continue;
        touch_slot(run_.transitions[transition].lasting_slot);
        transitions.add(transition);
    }
    if (hold.joins_modes()) touch_slot(run_.model.automata[active_.automaton_of(hold)].slot);
    if (hold.is_contact())
        for (const int state : run_.transitions[hold.impact].written) touch_rate(state);
}

void Scope::touch_everything() {
    for (int j = 0; j < run_.surface_count(); ++j) {
        include_value(j);
        stale_roles.add(j);
    }
    for (int i = 0; i < count(run_.transitions); ++i) transitions.add(i);
    for (int c = count(run_.model.constraints.all) - 1; c >= 0; --c) stale_constraints.add(c);
    is_logic_stale = true;
    disturb();
}

bool Scope::is_lingering(int surface) {
    return records_[surface].role != 0 && run_.surfaces[surface].kind != Surface::Kind::stair &&
           (run_.side(surface) == 0 || functions_.threshold(surface).slack > 0);
}

void Scope::spread_changes() {
    const Dependencies& reads = run_.model.dependencies;
    while (!lingering_.empty() && !is_lingering(lingering_.back())) lingering_.pop();
    const bool has_lingering = !lingering_.empty();
    while (!inputs_.empty()) {
        const int input = inputs_.pop();
        reads.surfaces.for_readers(input, [this](int j) { include_value(j); });
        if (has_lingering) reads.flows.for_readers(input, [this](int i) { rates_.add(i); });
        if (run_.constrained != nullptr)
            reads.constraints.for_readers(input, [this](int c) { stale_constraints.add(c); });
        if (input < run_.model.size() && active_.empty()) continue;
        reads.roles.for_readers(input, [this](int j) { stale_roles.add(j); });
        reads.transitions.for_readers(input, [this](int i) {
            transitions.add(i);
            if (active_.empty()) return;
            for (const int j : run_.transitions[i].surfaces)
                if (active_.is_held(j)) include(j);
        });
    }
    if (has_lingering) spread_rates();
    rates_.clear();
}

// A change of a state's rate changes the first derivative of the surfaces that read it, the second of those that read
// a state whose flow reads it, and so on. A change that comes from further off is left for the locator to find.
// So is one above the degree of a hold, which leaves its multiplier as it is.
void Scope::spread_rates() {
    const Dependencies& reads = run_.model.dependencies;
    for (int order = 1, done = 0; order <= Hold::highest_degree; ++order) {
        for (const int end = rates_.size(); done < end; ++done) {
            reads.surfaces.for_readers(rates_[done], [&](int j) {
                const Hold* hold = active_.owner(j);
                if (is_lingering(j) && (hold == nullptr || !hold->acts() || order <= hold->degree)) include(j);
            });
            if (rates_.size() < run_.model.size())
                reads.flows.for_readers(rates_[done], [this](int i) { rates_.add(i); });
        }
    }
}

void Scope::persist(Archive& archive) {
    for (int j = 0; j < count(records_); ++j) {
        SurfaceRecord& record = records_[j];
        archive(record.role, record.is_sliding, record.is_lenient);
        archive.index(record.contact, none, count(run_.transitions));
        if (archive.reading()) lingering_.add(j);
    }
    is_logic_stale = true;
}

}  // namespace saltus::detail
