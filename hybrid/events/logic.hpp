#pragma once

#include "hybrid/events/scope.hpp"

namespace saltus::detail {

/// What follows from the sides and the modes alone: the roles of surfaces, and the conditions of transitions.
class Logic {
public:
    Logic(Run& run, ActiveSet& active, Scope& scope, ScriptWriter& writer)
        : run_(run),
          active_(active),
          scope_(scope),
          writer_(writer),
          now_(run.surfaces.size() + run.transitions.size()),
          other_(now_),
          roles_(run.surface_count()),
          held_(run.held) {}

    bool holds(int transition) { return now(run_.surface_count() + transition) != 0; }

    /// Whether a condition would hold after `edit` had changed a copy of `held`.
    template <class Edit>
    bool would_hold(int transition, Edit edit) {
        const int entry = run_.surface_count() + transition;
        run_.seeing_transition(transition);
        run_.view->copy_held(run_.held.data(), held_);
        edit(held_.data());
        evaluate_other(std::array{entry});
        return other_[entry] != 0;
    }

    /// Takes the scope's stale roles. A surface that comes into use has its value read.
    void update_roles();

    /// The roles as `held` stands, with no regard to holds. Valid until the next call.
    const Vector& plain_roles() {
        run_.equations->logic(run_.held.data(), other_.data());
        return other_;
    }

private:
    double now(int entry) {
        if (run_.focus != nullptr) return run_.focus->equations.logic(entry, run_.held.data());
        if (std::exchange(scope_.is_logic_stale, false)) run_.equations->logic(run_.held.data(), now_.data());
        return now_[entry];
    }
    /// At least those entries, on `held_`.
    void evaluate_other(std::span<const int> entries) {
        if (run_.focus == nullptr) return run_.equations->logic(held_.data(), other_.data());
        for (const int entry : entries) other_[entry] = run_.focus->equations.logic(entry, held_.data());
    }
    void add_roles_at_corners();

    Run& run_;
    ActiveSet& active_;
    Scope& scope_;
    ScriptWriter& writer_;
    Vector now_;
    Vector other_;
    std::vector<int> roles_;
    Vector held_;
};

}  // namespace saltus::detail
