#include "hybrid/motion/constraints.hpp"

namespace saltus::detail {

bool follow_value(const Surface& surface, double value, double* held) {
    if (std::isnan(value)) return false;
    double& entry = held[surface.slot];
    const double before = entry;
    if (surface.kind != Surface::Kind::stair) entry = sign_of(value);
    else if (std::abs(value) > 0.6 && std::isfinite(value)) entry += std::round(value);
    return entry != before;
}

Constraints::Constraints(Run& run)
    : run_(run),
      owner_(run.surface_count(), none),
      orientation_(run.surface_count()),
      blended_(run.surface_count()),
      values_(run.surface_count()) {
    list_.reserve(run.surface_count());
}

Constraint& Constraints::on(int surface) {
    for (Constraint& constraint : list_)
        if (constraint.surface == surface) return constraint;
    throw RunFailure("the state that was restored watches a constraint that it does not have");
}

Constraint& Constraints::add(const Constraint& constraint) {
    list_.push_back(constraint);
    tie(constraint.surface, constraint.surface, 1, 1);
    return list_.back();
}

void Constraints::tie(int surface, int constrained, int below, int above) {
    owner_[surface] = constrained;
    orientation_[surface] = {below, above};
    if (run_.surfaces[surface].nested || on(constrained).joins_modes()) find_blended();
}

void Constraints::remove(int surface) {
    std::erase_if(list_, [&](const Constraint& constraint) { return constraint.surface == surface; });
    std::replace(owner_.begin(), owner_.end(), surface, none);
    if (any_blended_) find_blended();
}

void Constraints::clear() {
    while (!list_.empty()) remove(list_.back().surface);
}

void Constraints::find_blended() {
    const Structure& model = run_.model;
    std::fill(blended_.begin(), blended_.end(), 0);
    any_blended_ = false;
    const auto mark_readers = [&](int slot) {
        for (int reader = 0; reader < run_.surface_count(); ++reader) {
            if (owner_[reader] != none || is_blended(reader) || !run_.equations->reads(reader, slot)) continue;
            blended_[reader] = 1;
            any_blended_ = true;
        }
    };
    for (const Constraint& constraint : list_)
        if (constraint.joins_modes())
            mark_readers(model.automata[model.transitions[constraint.entries[0]].automaton].slot);
    // Inner surfaces come first, so one pass also finds the readers of readers.
    for (int j = 0; j < run_.surface_count(); ++j)
        if (model.surfaces[j].nested && (is_blended(j) || (owner_[j] != none && !on(owner_[j]).is_contact())))
            mark_readers(model.surfaces[j].slot);
}

void Constraints::impose(const Constraint& constraint, int side, double* held) const {
    const Structure& model = run_.model;
    for (int j = 0; j < run_.surface_count(); ++j)
        if (owner_[j] == constraint.surface) held[model.surfaces[j].slot] = side_with(j, side);
    if (!constraint.joins_modes() || side == 0) return;
    const Transition& entry = model.transitions[constraint.entries[side > 0 ? 1 : 0]];
    held[model.automata[entry.automaton].slot] = entry.to;
}

void Constraints::follow_branches(double t, const double* y, double* held) {
    bool changed = any_blended_;
    for (int round = 0; changed && round <= run_.surface_count(); ++round) {
        run_.equations->surfaces({t, y, held}, values_.data());
        changed = false;
        for (int j = 0; j < run_.surface_count(); ++j)
            if (is_blended(j) && run_.surfaces[j].delay == none)
                changed |= follow_value(run_.surfaces[j], values_[j], held);
    }
}

const Constraint* Constraints::joining(int automaton) const {
    for (const Constraint& constraint : list_)
        if (constraint.enforced && constraint.joins_modes() &&
            run_.transitions[constraint.entries[0]].automaton == automaton)
            return &constraint;
    return nullptr;
}

bool Constraints::in_either_mode(const Transition& transition) const {
    const Constraint* slide = joining(transition.automaton);
    if (slide == nullptr) return transition.leaves(run_.mode(transition.automaton));
    const auto& transitions = run_.transitions;
    return transition.leaves(transitions[slide->entries[0]].to) || transition.leaves(transitions[slide->entries[1]].to);
}

std::string_view Constraints::mode_label(int automaton) {
    const auto& modes = run_.model.automata[automaton].modes;
    if (modes.empty()) return {};
    const Constraint* slide = joining(automaton);
    if (slide == nullptr) return modes[run_.mode(automaton)];
    const auto [first, second] =
        std::minmax(run_.transitions[slide->entries[0]].to, run_.transitions[slide->entries[1]].to);
    return label_.assign(modes[first]).append("+").append(modes[second]);
}

void Constraints::persist(Archive& archive) {
    const auto& transitions = run_.transitions;
    archive.length(list_);
    for (Constraint& constraint : list_) {
        archive.index(constraint.surface, 0, run_.surface_count());
        archive.index(constraint.degree, 1, 3);
        archive.index(constraint.impact, none, count(transitions));
        archive.index(constraint.outward, -1, 2);
        for (int& entry : constraint.entries) archive.index(entry, none, count(transitions));
        archive(constraint.zeno_time);
        Archive::require(constraint.is_contact() || constraint.zeno_time == infinity);
        for (const int entry : constraint.entries)
            Archive::require(!constraint.joins_modes() || (entry != none && transitions[entry].to != none));
    }
    for (int& owner : owner_) {
        archive(owner);
        Archive::require(owner == none || std::any_of(list_.begin(), list_.end(),
                                                      [&](const Constraint& known) { return known.surface == owner; }));
    }
    for (const Constraint& constraint : list_) Archive::require(owner_[constraint.surface] == constraint.surface);
    for (auto& pair : orientation_)
        for (int& orientation : pair) archive.index(orientation, -1, 2);
    if (archive.reading()) find_blended();
}

}  // namespace saltus::detail
