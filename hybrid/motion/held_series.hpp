#pragma once

#include "hybrid/automaton/local_equations.hpp"
#include "hybrid/motion/hold_groups.hpp"

namespace saltus::detail {

/// The Taylor series of the flow that Field gives, one group of holds at a time. In a group whose effects add up,
///
///     f = f_∅ + Σ_h λ_h D_h,    0 = ∂_t g_j + N_j · f,
///
/// where g_j is a held surface or its rate, and N_j the gradient of that. Coefficient k of the second equation is
/// linear in coefficient k of the multipliers, always with the matrix N_j · D_h of order 0 (as for
/// differential-algebraic equations in Nedialkov and Pryce, BIT 45, 2005). So that is inverted once.
///
/// A group is named by any of its surfaces. It is remembered while it is out of view.
class HeldSeries {
public:
    HeldSeries(Run& run, const ActiveSet& active);

    /// Takes these groups in place of all that drove those states. False if one of them has no series.
    bool adopt(const HoldGroups& groups, std::span<const int> states);

    /// A surface of the group that drives a state, or none.
    int driver(int state) const { return driver_[state]; }
    template <class Visit>
    void for_members(int surface, Visit visit) const {
        for (int j = first_member_[surface]; j != none; j = next_member_[j]) visit(j);
    }
    template <class Visit>
    void for_driven(int surface, Visit visit) const {
        for (int i = first_driven_[first_member_[surface]]; i != none; i = next_driven_[i]) visit(i);
    }
    /// Visits the states whose series a group needs, some more than once.
    template <class Visit>
    void for_states_read(int surface, Visit visit) const {
        const Dependencies& reads = run_.model.dependencies;
        const auto with_its_reads = [&](int i) {
            visit(i);
            reads.flows.for_states(i, visit);
        };
        for_driven(surface, with_its_reads);
        for_members(surface, [&](int j) {
            const Hold& hold = *active_.owner(j);
            if (hold.degree == 1) reads.surfaces.for_states(j, visit);
            else reads.surfaces.for_states(j, with_its_reads);
            if (hold.is_contact()) reads.transitions.for_states(hold.impact, visit);
        });
    }

    /// Whether a hold that is alone in its group has its multiplier inside its bounds all over a box.
    bool lasts(int surface, Point centre, Radii box);

    /// Follows LocalEquations::begin_series.
    void begin(double unit);
    /// Readies a group, and opens the flows that it drives.
    void open(int surface, Point at);
    bool is_open(int surface) const { return opened_.has(first_member_[surface]); }
    const IndexSet& opened() const { return opened_; }

    /// Calls `take(state, coefficient)` with coefficient k of each driven flow, in the first so many open groups. The
    /// rows must be filled to order k, and those of states that are not driven to k + 1. `take` may open more.
    template <class Take>
    void expand(int k, int groups, Take take) {
        for (int place = 0; place < groups; ++place) {
            while (groups_[place].known <= k) add_order(groups_[place]);
            for_driven(opened_[place], [&](int i) { take(i, rates_[i]); });
        }
    }

private:
    struct Term {
        int state = none;  // or time
        int entry = 0;
        int row = 0;  // in `pool_`
    };
    struct Member {
        Expansions* gradient = nullptr;
        Expansions* direction = nullptr;
        bool is_weight = false;  // `direction` is then the flow at its upper corner
        int first_slope = 0;     // in `terms_`; those of the direction follow
        int first_part = 0;
        int end = 0;
        int multiplier = 0;  // in `pool_`
    };
    struct Group {
        int label = 0;
        int first = 0;  // in `members_`
        int size = 0;
        int inverse = 0;  // in `pool_`
        int known = 0;    // how many orders
    };

    bool has_series(const HoldGroups& groups, const HoldGroups::Group& group);
    void forget(int label);
    int take_from_pool(int size);
    void keep_slot(int slot);
    void restore_slots(std::size_t how_many);
    void lower_weights(int label);
    void open_member(const Hold& hold, int layer, Point at);
    std::span<const Term> slopes(const Member& member) const;
    std::span<const Term> parts(const Member& member) const;
    void invert_gains(const Group& group);
    double residual(const Member& member, int label, int k);
    void add_order(Group& group);

    Run& run_;
    const ActiveSet& active_;
    LocalEquations& equations_;
    int order_;

    // Lists through the surfaces and the states. A group's label is its first member.
    std::vector<int> first_member_;
    std::vector<int> next_member_;
    std::vector<int> first_driven_;
    std::vector<int> next_driven_;
    std::vector<int> driver_;

    // Of the series that is being made.
    double unit_ = 1;
    IndexSet opened_;
    std::vector<Group> groups_;
    std::vector<Member> members_;
    std::vector<Term> terms_;
    Vector pool_;
    Vector rates_;
    Vector sizes_;
    std::vector<std::pair<int, double>> kept_slots_;
    LeastNorm solver_;
};

}  // namespace saltus::detail
