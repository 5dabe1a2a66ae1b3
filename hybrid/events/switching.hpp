#pragma once

#include "hybrid/events/degrees.hpp"
#include "hybrid/events/sides.hpp"

namespace saltus::detail {

/// Settles the open holds together. Each either stays at rest with a multiplier inside its bounds, or leaves on the
/// side that its multiplier's bound names: one Complementarity problem for each group, from the last solution.
///
/// A surface whose expression has a branch of its own for zero is tried on that first, and one that cannot stay there
/// goes on to the next Blend. Where a multiplier ends exactly on a bound, or none acts, higher
/// derivatives decide.
class Switching {
public:
    Switching(Run& run, Field& field, ActiveSet& active, Boundary& boundary, Scope& scope, Sides& sides);

    /// Leaves each open hold either acting, or with degree 0 and its side imposed. More holds become open where they
    /// share a group with those that are. With `captures`, holds that repel are tried too.
    void solve(IndexSet& open, bool captures);

    const Candidate& trial(int surface) const { return trials_[surface]; }

    /// The margin of this hold has run out. That counts until `forget_margins`.
    void note_margin(const Hold& hold);
    void forget_margins();

private:
    bool has_branch_for_zero(const Hold& hold) const;
    Blend after_zero(const Hold& hold) const;
    void begin_trial(Hold& hold);
    bool open_groups(IndexSet& open);
    void solve_group(const HoldGroups::Group& group);
    void check_rounding(const Hold& hold, const Multiplier& multiplier);
    void judge(Hold& hold, const Multiplier& multiplier, bool is_alone);
    void demote(Hold& hold);
    bool revoke_one(const IndexSet& open);
    bool demote_one(const IndexSet& open);
    bool decide_by_direction(const IndexSet& open);
    bool decide_by_direction(Hold& hold, bool is_alone);
    Direction direction_on(const Hold& hold, int side);

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    Boundary& boundary_;
    Scope& scope_;
    Sides& sides_;
    Degrees degrees_;
    std::vector<Candidate> trials_;
    IndexSet forced_;
    std::vector<Bound> forced_to_;
    IndexSet groups_seen_;
    Vector doubts_;
    bool has_warned_ = false;
};

}  // namespace saltus::detail
