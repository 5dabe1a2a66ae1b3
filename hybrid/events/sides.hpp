#pragma once

#include "hybrid/events/continuity.hpp"
#include "hybrid/events/directions.hpp"
#include "hybrid/events/logic.hpp"
#include "hybrid/events/root_follower.hpp"

namespace saltus::detail {

/// Gives the surfaces in the scope their sides, where one surface can be judged alone: by its value, or for a guard
/// on its boundary, by its direction. With each side goes a threshold, at which the locator will report it again.
class Sides {
public:
    Sides(Run& run, Field& field, ActiveSet& active, EventFunctions& functions, Boundary& boundary,
          Directions& directions, Scope& scope, Logic& logic);

    /// Takes the scope's changes, until the unknowns, the roles and the sides that values decide agree with them.
    void follow_values();

    /// Decides the surfaces on their boundary that steer nothing, and the kinks. Returns whether a side changed.
    bool decide_guards();

    /// Whether its side steers the flow, and is open: the complementarity problem must settle it.
    bool is_open_switch(int surface) {
        const Surface& info = run_.surfaces[surface];
        return (scope_[surface].role & Role::steers) != 0 && info.kind == Surface::Kind::comparison && info.moves &&
               !field_.is_blended(surface) && scope_.is_on_boundary(surface) && !is_kink(surface);
    }

    /// For a surface on its boundary: whether nothing jumps there, and its direction is not to be trusted.
    bool is_kink(int surface) {
        const Surface& info = run_.surfaces[surface];
        return (info.bends_equations || !info.root_laws.empty() ||
                ((scope_[surface].role & Role::guards) == 0 && boundary_.is_adjusted(surface))) &&
               is_continuous(surface);
    }

    /// As RootFollower::pass_fold.
    int pass_fold(const double* rate, bool moves);

    /// The direction of a surface on its boundary. One that has crept past the run's error is on that side.
    Direction direction(int surface);

    /// Sets a side and its threshold, as decided for this epoch. Returns whether the side changed.
    bool set(int surface, Direction direction);

    /// Only changes its entry in `held`.
    void assign(int surface, double entry);

    /// A surface in use that has no value, or none.
    int undefined_surface();
    bool may_be_undefined() const { return may_be_undefined_; }

    /// Only makes the definitions readable: every side follows its value, and the unknowns are solved.
    [[gnu::noinline]] void follow_all_values();

    /// Whether every surface in use is on its side, and off its boundary.
    bool are_all_clear();

    /// At the end of an instant, tells the locator what to look for.
    void publish();

private:
    bool follow_stale();
    bool follow(int surface);
    bool decide_guard(int surface);
    [[gnu::noinline]] bool veto_by_direction(int surface);
    [[gnu::noinline]] bool is_stiff(int surface);
    bool set(int surface, Direction direction, double slack);
    double slack_of_kink(int surface, int side);
    [[gnu::noinline]] bool is_continuous(int surface);
    [[gnu::noinline]] bool decide_kink(int surface);
    [[gnu::noinline]] bool is_followed(int surface);
    bool may_rest_on_zero(int surface) const;
    void list_followed();
    [[gnu::noinline]] void follow_root();
    void solve_for_output();
    [[gnu::noinline]] void publish_margins();

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    EventFunctions& functions_;
    Boundary& boundary_;
    ScriptWriter& writer_;
    Directions& directions_;
    Scope& scope_;
    Logic& logic_;
    Continuity continuity_;
    RootFollower follower_;
    bool may_be_undefined_ = false;
};

/// Ends a run whose sides go round in a circle at one instant.
[[noreturn]] void fail_to_settle(const Run& run, const Scope& scope);

}  // namespace saltus::detail
