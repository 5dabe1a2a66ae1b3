#pragma once

#include "hybrid/motion/hold_groups.hpp"
#include "hybrid/motion/impact_law.hpp"

namespace saltus::detail {

/// The flow as a multilinear function of the multipliers, and the equations that these must meet.
///
/// A *corner* puts each weight at 0 or 1, and so picks a side of its surface. With f_S the flow at the corner that
/// raises the set S, and a contact in S standing for its jump direction at that corner,
///
///     f(λ) = f_∅ + Σ_S D_S Π_{k in S} λ_k,    D_S = f_S - f_∅ - Σ_{T ⊂ S} D_T.
///
/// Only the subsets of one cluster have a D_S that is not zero. The equation of hold i is w_i = ∓ g_i^(degree),
/// the sign being such that w_i ≥ 0 leads away on the side of λ_i = 0.
class CornerTable {
public:
    using Group = HoldGroups::Group;

    CornerTable(Run& run, ActiveSet& active, HoldGroups& groups, PlainFlow& plain, SurfaceCalculus& calculus,
                ImpactLaw& impact_law);

    void tabulate(double t, const double* y);

    const Vector& base() const { return base_; }
    /// D_S for monomial m of each group, on the states that the group drives.
    const double* direction(int m) const { return directions_.data() + static_cast<std::size_t>(m) * base_.size(); }
    MultilinearMap equations(const Group& group) const {
        return {std::span(constants_).subspan(group.first, group.size), groups_.monomials(group),
                std::span(gains_).subspan(group.first_gain, static_cast<std::size_t>(group.size) * group.monomials)};
    }
    static double orientation(const Hold& hold) { return hold.is_contact() ? hold.outward : -1; }

    /// The sides at the corner where `raises(place)` holds. Valid until the next call.
    template <class Raises>
    double* corner(double t, const double* y, Raises raises) {
        run_.view->copy_held(run_.held.data(), held_);
        for (int place = 0; place < groups_.member_count(); ++place)
            if (const Hold& hold = groups_.member(place); !hold.is_contact())
                active_.impose_corner(hold, hold.blend, raises(place) ? 1 : -1, held_.data());
        for (const HoldGroups::Cluster& cluster : groups_.small_clusters()) {
            unsigned raised = 0;
            for (int k = 0; k < cluster.size; ++k)
                raised |= raises(cluster.first + k) ? 1U << static_cast<unsigned>(k) : 0;
            leave_empty_corner(cluster, raised);
        }
        if (!groups_.blended().empty()) follow_blended(t, y);
        return held_.data();
    }

    /// The flow at that corner, plus the jump directions of the contacts that it raises.
    template <class Raises>
    void flow_at_corner(double t, const double* y, Raises raises, Vector& out) {
        double* held = corner(t, y, raises);
        plain_.rates({t, y, held}, out.data());
        for (int place = 0; place < groups_.member_count(); ++place) {
            const Hold& hold = groups_.member(place);
            if (!hold.is_contact() || !raises(place)) continue;
            jump_direction(hold, t, y, held, flow_.data());
            for (const int i : run_.transitions[hold.impact].written) out[i] += flow_[i];
        }
    }

    /// The values (order 0) or the rates of the held surfaces, on the same corners as their equations.
    void derivatives(int order, double t, const double* y, double* out);
    double second_derivative(const Hold& hold, double t, const double* y);

private:
    void leave_empty_corner(const HoldGroups::Cluster& cluster, unsigned raised);
    void follow_blended(double t, const double* y);
    void jump_direction(const Hold& contact, double t, const double* y, double* held, double* out);
    const Hold* contact_in(const Group& group, const Monomial& monomial) const;
    void fill_direction(int m, double t, const double* y);
    void add_responses(int order, Point at, double share);

    Run& run_;
    ActiveSet& active_;
    HoldGroups& groups_;
    PlainFlow& plain_;
    SurfaceCalculus& calculus_;
    ImpactLaw& impact_law_;
    Vector held_;
    Vector base_;
    Vector flow_;
    Vector values_;
    Vector kept_sides_;
    Vector directions_;
    Vector constants_;
    Vector gains_;
};

}  // namespace saltus::detail
