#pragma once

#include "hybrid/motion/active_set.hpp"

namespace saltus::detail {

/// Sorts the holds in view that act into groups that act on one another, from the model's dependencies.
///
/// A hold *drives* the states whose rates its multiplier changes, and *senses* those whose rates change its own
/// equation. Two holds are in one group if one drives a state that the other drives or senses. So groups can be
/// solved apart, and one evaluation of the flow can serve one corner of each.
class HoldGroups {
public:
    HoldGroups(Run& run, ActiveSet& active);

    /// Ranges in members(), monomials(), driven(), and a table of gains with a row for each monomial.
    struct Group {
        int first = 0;
        int size = 0;
        int first_monomial = 0;
        int monomials = 0;
        int first_driven = 0;
        int driven = 0;
        int first_gain = 0;
    };

    /// A range of members whose effects multiply.
    struct Cluster {
        int first = 0;
        int size = 0;

        /// The largest whose corners fit the bits of Hold::empty_corners.
        static constexpr int most_with_empty_corners = 6;
    };

    /// Call it before all else, whenever the holds may have changed.
    void update() {
        if (version_ != active_.version() || view_ != run_.view) rebuild();
    }

    const std::vector<Group>& all() const { return groups_; }
    /// Those with three to six members. Fewer cannot repeat one another, unless they are one surface.
    const std::vector<Cluster>& small_clusters() const { return small_clusters_; }
    int member_count() const { return count(members_); }
    int gain_count() const { return gain_count_; }
    /// The most monomials in any group.
    int passes() const { return passes_; }
    bool has_weights() const { return has_weights_; }

    bool blends_equations() const { return blends_equations_; }

    Hold& member(int place) const { return active_.holds()[members_[place]]; }
    /// The place of the hold on a surface, which must act.
    int place_of(int surface) const { return place_[surface]; }
    const Group& group_at(int place) const { return groups_[group_[place]]; }

    std::span<const Monomial> monomials(const Group& group) const {
        return std::span(monomials_).subspan(group.first_monomial, group.monomials);
    }
    std::span<const int> driven(const Group& group) const {
        return std::span(driven_).subspan(group.first_driven, group.driven);
    }

    bool drives(int state) const { return all_driven_.has(state); }

    /// A blended surface reads a side that a weight blends, so it has a value at each corner.
    const IndexSet& blended() const { return blended_; }

private:
    void rebuild();
    void find_members();
    int root(int hold);
    void join(int one, int other);
    void drive(int hold, int state);
    void follow_slot(int hold, int slot);
    void sense(int hold);
    void lay_out();
    void add_monomials(const Group& group, int first, int size);

    Run& run_;
    ActiveSet& active_;
    std::uint64_t version_ = 0;
    const View* view_ = nullptr;
    std::vector<int> parent_;   // for each hold
    std::vector<int> driver_;   // for each driven state, a hold
    std::vector<int> blender_;  // for each blended surface, a hold
    IndexSet all_driven_;
    IndexSet blended_;
    IndexSet sensed_;
    std::vector<int> members_;
    std::vector<int> group_;  // for each member
    std::vector<int> place_;  // for each surface
    std::vector<int> driven_;
    std::vector<Monomial> monomials_;
    std::vector<Group> groups_;
    std::vector<Cluster> small_clusters_;
    int gain_count_ = 0;
    int passes_ = 0;
    bool has_weights_ = false;
    bool blends_equations_ = false;
};

}  // namespace saltus::detail
