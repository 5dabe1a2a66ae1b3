#pragma once

#include "hybrid/constraints/contact_problem.hpp"

namespace saltus::detail {

/// The closed contacts and the joints between two instants: their forces, their margins, and their drift.
class ContactForces {
public:
    ContactForces(const Structure& model, Equations& equations, const std::vector<ContactState>& states);

    /// Sorts the closed ones into groups that share bodies. Call it when the states have changed.
    void regroup();
    bool empty() const { return closed_.empty(); }
    const IndexSet& closed() const { return closed_; }

    /// Adds to a set the constraints that `joins` lets in and that share a body with one from `first` on. They come
    /// by distance, which keeps the matrix of a chain in a narrow band.
    template <class Joins>
    void spread(IndexSet& set, int first, Joins joins) {
        reached_.clear();
        for (int position = first; position < set.size(); ++position)
            for (const int body : constraints_.all[set[position]].bodies)
                if (reached_.add(body))
                    for (const int c : constraints_.bodies[body].constraints)
                        if (!set.has(c) && joins(c)) set.add(c);
    }

    /// Adds the forces to the free flow, or makes it NaN. It also writes them to `held`, and the margins to `surfaces`,
    /// where those are given.
    void add_forces(Point at, double* flow, double* held, double* surfaces);

    /// Puts the state back on the gaps that are closed, and then on the rates. False if it cannot.
    bool project(double t, double* y, const double* held);
    /// The same for the positions, and for the problem's members as they stand, which must have been evaluated.
    bool project_positions(double t, double* y, const double* held, bool keeps_rank);

    /// A bound on what samples of the forces may miss on a piece of a step, such as a pulse that falls between them.
    double hidden_detail(const Segment& path, double from, double to, const double* held);

    /// A slipping contact whose force has grown without bound, or none. `flow` is the free one.
    int find_jammed(Point at, const double* flow);

    ContactProblem& problem() { return problem_; }
    /// Why the last forces had no value, if a mass matrix was the cause. Otherwise it is empty.
    std::string fault() const { return has_fault_ ? problem_.fault() : ""; }

private:
    template <class Visit>
    bool for_groups(Point at, Visit visit);
    void note_margins(const ContactProblem::Member& member, double* surfaces) const;

    const Constraints& constraints_;
    Equations& equations_;
    const std::vector<ContactState>& states_;
    ContactProblem problem_;
    IndexSet closed_;  // group by group
    std::vector<int> group_ends_;
    IndexSet reached_;
    /// For each constraint, the gain and the size of its rows' equations, when last solved.
    std::vector<std::array<double, 6>> sizes_;
    bool has_fault_ = false;
};

}  // namespace saltus::detail
