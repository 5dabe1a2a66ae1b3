#pragma once

#include "hybrid/constraints/contact_groups.hpp"
#include "hybrid/constraints/contact_problem.hpp"

namespace saltus::detail {

/// The closed contacts and the joints between two instants: their forces, their margins, and their drift.
class ContactForces {
public:
    ContactForces(const Structure& model, Equations& equations, const std::vector<ContactState>& states);

    /// Call it when a constraint may have opened or closed.
    void follow(int constraint);
    void follow_all();

    bool empty() const { return closed_count_ == 0; }
    bool is_closed(int constraint) const { return is_closed_[constraint] != 0; }
    /// A closed constraint on the body of a state, or none.
    int driver(int state) const;
    /// All that are closed.
    const ContactGroups& groups();
    /// Adds the group of one that is closed. False if it is there already.
    bool add_group(ContactGroups& groups, int constraint) const {
        return groups.add(constraint, [this](int c) { return is_closed(c); });
    }

    /// Adds the groups' forces to the free flow, or makes it NaN. It also writes them to `held`, and the margins to
    /// `surfaces`, where those are given.
    void add_forces(const ContactGroups& groups, Point at, double* flow, double* held, double* surfaces);

    /// A bound on what samples of the forces may miss on a piece of a step, such as a pulse that falls between them.
    double hidden_detail(const ContactGroups& groups, const Segment& path, double from, double to, const double* held);

    /// What iterations may have left in a margin, as last found.
    double noise(int surface) const { return noise_[surface]; }

    /// Puts the state back on the gaps that are closed, and then on the rates. False if it cannot.
    bool project(double t, double* y, const double* held);

    /// A slipping contact whose force has grown without bound, or none. `flow` is the free one.
    int find_jammed(Point at, const double* flow);

    /// Why the last forces had no value, if a mass matrix was the cause. Otherwise it is empty.
    std::string fault() const { return has_fault_ ? problem_.fault() : ""; }

private:
    template <class Visit>
    bool for_groups(const ContactGroups& groups, Point at, Visit visit);
    bool solve(const double* flow, bool needs_forces);
    void note_noise(const ContactProblem::Member& member);
    void note_slip_margins(const ContactProblem::Member& member, double* margins) const;
    void note_margins(const ContactProblem::Member& member, double* surfaces) const;

    const Constraints& constraints_;
    Equations& equations_;
    const std::vector<ContactState>& states_;
    ContactProblem problem_;
    std::vector<char> is_closed_;
    std::vector<int> closed_on_;  // how many are, for each body
    int closed_count_ = 0;
    ContactGroups groups_;
    bool are_groups_stale_ = false;
    /// For each constraint, the gains and then the sizes of its rows' equations, when last solved.
    std::vector<std::array<double, 6>> sizes_;
    Vector noise_;
    bool has_fault_ = false;
};

}  // namespace saltus::detail
