#include "hybrid/variation/minutes.hpp"

namespace saltus::detail {

Minutes::Minutes(Run& run, const ActiveSet& active, EventFunctions& functions)
    : before(run.y.size() + run.held.size()), run_(run), active_(active), functions_(functions), latest_(before) {}

void Minutes::open() {
    began = run_.t;
    std::ranges::copy(run_.held, std::ranges::copy(run_.y, before.begin()).out);
    latest_ = before;
    holds_before = active_.holds();
    if (run_.constrained != nullptr) constraints_before = run_.constrained->states;
    note_crossings();
    changes.clear();
    acts.clear();
    members.clear();
    events.clear();
    constraints_kept_ = 0;
}

void Minutes::close() { note_changes(); }

void Minutes::note_changes() {
    int input = 0;
    for (const Vector* store : {&run_.y, &run_.held}) {
        for (const double value : *store) {
            if (value != latest_[input]) changes.push_back({input, latest_[input] = value});
            ++input;
        }
    }
}

void Minutes::note(Act::Kind kind, int index) {
    note_changes();
    acts.push_back({kind, index, 0, count(changes), none, run_.t});
}

void Minutes::note_firing(int transition) {
    note(Act::Kind::firing, transition);
    if (!run_.model.constraints.resets_read) return;
    if (constraints_kept_ == count(constraints)) constraints.emplace_back();
    constraints[acts.back().constraints = constraints_kept_++] = run_.constrained->states;
}

void Minutes::note_impact(const ContactProblem& problem, bool ends_rebounds) {
    note(Act::Kind::impact, count(members));
    acts.back().ends_rebounds = ends_rebounds;
    acts.back().members = count(problem.members);
    members.insert(members.end(), problem.members.begin(), problem.members.end());
}

bool Minutes::keeps_constraints() const {
    const auto is_same_hold = [](const Hold& a, const Hold& b) {
        return a.surface == b.surface && a.degree == b.degree && a.bound == b.bound && a.blend == b.blend;
    };
    if (!std::ranges::equal(holds_before, active_.holds(), is_same_hold)) return false;
    if (run_.constrained == nullptr) return true;
    const ConstraintStates& now = run_.constrained->states;
    return std::ranges::equal(constraints_before.contacts, now.contacts, &ContactState::acts_like) &&
           std::ranges::equal(constraints_before.diodes, now.diodes, {}, &DiodeState::is_active,
                              &DiodeState::is_active);
}

}  // namespace saltus::detail
