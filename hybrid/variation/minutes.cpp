#include "hybrid/variation/minutes.hpp"

namespace saltus::detail {

Minutes::Minutes(Run& run, const ActiveSet& active, EventFunctions& functions)
    : before(run.y.size() + run.held.size()), run_(run), active_(active), functions_(functions), latest_(before) {}

inline void Minutes::copy_state_to(Vector& state) const {
    std::ranges::copy(run_.held, std::ranges::copy(run_.y, state.begin()).out);
}

void Minutes::copy_state() {
    copy_state_to(before);
    copy_state_to(latest_);
    changes.clear();
}

void Minutes::open() {
    began = run_.t;
    focus_ = run_.focus;
    copied_ = 0;
    lists_changes_ = focus_ != nullptr;
    if (focus_ == nullptr) copy_state_to(before);
    else
        for (const Change& change : changes) before[change.input] = change.value;
    if (!holds_before.empty() || !active_.empty()) holds_before = active_.holds();
    if (run_.constrained != nullptr) constraints_before = run_.constrained->states;
    note_crossings();
    changes.clear();
    acts.clear();
    members.clear();
    events.clear();
    constraints_kept_ = 0;
}

void Minutes::note_change(int input, double value) {
    changes.push_back({input, value, std::exchange(latest_[input], value)});
}

void Minutes::begin_changes() {
    if (acts.empty()) {
        latest_ = before;
        return;
    }
    for (int input = 0; input < count(before); ++input)
        if (latest_[input] != before[input]) changes.push_back({input, latest_[input], before[input]});
    acts.front().changes = count(changes);
}

void Minutes::note_changes() {
    if (!std::exchange(lists_changes_, true)) begin_changes();
    if (focus_ != nullptr) return note_changes_in_focus();
    note_changes_of(run_.y, 0);
    note_changes_of(run_.held, count(run_.y));
}

inline void Minutes::note_changes_of(std::span<const double> store, int first) {
    const double* known = latest_.data() + first;
    for (int i = 0; i < count(store); ++i)
        if (store[i] != known[i]) [[unlikely]]
            note_change(first + i, store[i]);
}

// In the order of the inputs, since the cause of a nested surface is traced from those before it.
void Minutes::note_changes_in_focus() {
    for (const int i : std::span<const int>(focus_->brought()).subspan(copied_))
        before[i] = latest_[i] = focus_->arrival().y[i];
    copied_ = focus_->brought().size();
    if (run_.focus == nullptr) {
        focus_ = nullptr;
        return note_changes();
    }
    const int size = count(run_.y);
    const int known = count(changes);
    for (const int i : focus_->brought())
        if (run_.y[i] != latest_[i]) note_change(i, run_.y[i]);
    for (const int input : focus_->inputs)
        if (input >= size && run_.held[input - size] != latest_[input]) note_change(input, run_.held[input - size]);
    std::ranges::sort(changes.begin() + known, changes.end(), {}, &Change::input);
}

void Minutes::note(Act::Kind kind, int index) {
    if (lists_changes_ || !acts.empty()) note_changes();
    else copy_state_to(latest_);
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
