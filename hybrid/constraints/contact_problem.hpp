#pragma once

#include "hybrid/constraints/contact_state.hpp"
#include "hybrid/constraints/inertia.hpp"
#include "hybrid/numerics/linear_map.hpp"

namespace saltus::detail {

/// The complementarity problem of a group of contacts and joints (Moreau, Unilateral contact and dry friction in finite
/// freedom dynamics, 1988). With J the derivatives of the rows' rates by the velocities, multipliers λ change the
/// velocities or their rates by M⁻¹ Jᵀ λ, and the rows by G λ, with G = J M⁻¹ Jᵀ. In w = c + G λ:
///
///     forces      c = J f + bias            w are the accelerations
///     impulses    c = rate + e min(rate, 0)
///     velocities  c = rate                  a projection, with no bounds
///     positions   c = gap                   the same, by Newton's method
///
/// The slips of a contact are taken *along* and *across* its direction. Friction in a plane is first kept in the square
/// round its circle, and that square is turned to the force until nothing is left across it. The row across gains
/// σ = w_along / (μ λ_n) on its diagonal, which makes this Newton's method for w + σ λ = 0 on the circle.
/// Where rows repeat one another that has no sure start, and the last forces that still stick are at a fold. So the
/// problem is *softened* by ε on the whole diagonal, and followed as ε goes to zero. One proximal step then takes out
/// what is left of it (Rockafellar, SIAM J. Control Optim. 14, 1976).
class ContactProblem {
public:
    enum class Level { forces, impulses, velocities, positions };

    /// One contact or joint of the problem.
    struct Member {
        int index = 0;
        ContactState state{};            ///< It is the caller's to set. A `solve` changes it.
        bool is_breaking = false;        ///< It sticks no longer, and so has only kinetic friction.
        bool is_plastic = false;         ///< Its restitution counts as zero.
        std::array<double, 3> doubts{};  ///< Of the rates of its rows, for impulses.

        int normal = none;  ///< Its multipliers, if it has them.
        int along = none;
        int across = none;
        std::array<double, 2> frame{};   ///< The direction that those were taken in.
        double bending = 0;              ///< σ
        std::array<double, 3> anchor{};  ///< The forces that softness pulls toward.
        /// How far least squares would take its friction past the limit, in limits. It grows without bound toward a
        /// fold.
        double overload = 0;
    };

    ContactProblem(const Structure& model, Equations& equations);

    /// Makes these the members.
    void take(std::span<const int> constraints, const std::vector<ContactState>& states);
    void take(std::span<const Member> given);
    std::vector<Member> members;

    /// Evaluates the members and their bodies. False if a mass matrix is faulty, and `fault` then says why.
    bool evaluate(Point at);
    std::string fault() const { return inertia_.describe(faulty_body_, fault_); }
    Inertia& inertia() { return inertia_; }

    /// Its list, as last evaluated.
    double* terms_of(int constraint) { return &terms_[starts_[constraint]]; }
    double term(int constraint, Constraint::Term which) const { return terms_[starts_[constraint] + which]; }
    double rate(int constraint, int row) const { return row_terms(constraint, row)[Constraint::rate]; }
    std::array<double, 2> slip(int constraint) const;
    /// How far a row's rate can be off, if the velocities and time are within the box.
    double rate_doubt(int constraint, int row, Radii box) const;
    /// Whether a row has a rate even with its bodies at rest.
    bool is_driven(int constraint, int row, const double* y) const;

    /// Finds multipliers and bounds, and notes the bounds in the members. `flow` is the free one, for forces.
    bool solve(Level level, const double* flow = nullptr);
    /// The same, with ε alone.
    bool solve_softly(Level level, const double* flow);
    /// Keeps the members' bounds, and with `keeps_rank` their redundant rows.
    bool solve_free(Level level, const double* flow, bool keeps_rank);

    /// After a softened solve, a row with an acceleration under this is at rest.
    static double creep_of(const Multiplier& row);
    bool is_soft() const { return is_soft_; }
    /// Of a row whose multiplier is at its bound: whether the others keep it at rest.
    bool stays_at_rest(int row) const;

    const Multiplier& multiplier(int row) const { return multipliers_[row]; }
    double constant(int row) const { return map_.constant[row]; }
    /// The normal force, and friction along the slips as they are written.
    std::array<double, 3> forces(const Member& member) const;
    /// What the impulses have added to the kinetic energy, and the size of the terms of that.
    std::array<double, 2> work() const;

    /// Adds M⁻¹ Jᵀ λ to the velocities' entries.
    void add_response(double* y);
    /// Puts the positions on the gaps that are closed, by Newton's method, and evaluates the members there.
    bool project_positions(double t, double* y, const double* held, bool keeps_rank);
    /// Visits the place in a row, and the entry of y, of each velocity of a constraint's bodies.
    template <class Visit>
    void for_velocities(int constraint, Visit visit) const {
        int k = 0;
        for (const int body : constraints_.all[constraint].bodies)
            for (const int i : constraints_.bodies[body].velocities) visit(k++, i);
    }
    /// Those of the members.
    const IndexSet& bodies() const { return bodies_; }

private:
    struct Row {
        int constraint;
        int first;  // in `jacobians_` and `responses_`
        double rate;
    };
    /// A row's share of one body, and the body's share before it.
    struct Share {
        int row;
        int first;
        int next;
    };

    const double* row_terms(int constraint, int row) const {
        return &terms_[starts_[constraint] + constraints_.all[constraint].first_of_row(row)];
    }
    int add_row(int constraint, std::array<double, 3> mix, Level level, const double* flow);
    void add_normal(Member& member, Level level, const double* flow);
    void add_friction(Member& member, Level level, const double* flow);
    void assemble(Level level, const double* flow);
    bool turn(Member& member) const;
    bool turn_all();
    bool is_on_circle() const;
    bool pivot(Level level, const double* flow);
    void add_displacement(Point at, double* y);

    const Constraints& constraints_;
    Equations& equations_;
    Inertia inertia_;
    Inertia::Fault fault_ = Inertia::Fault::nothing;
    int faulty_body_ = 0;
    std::vector<int> starts_;
    Vector terms_;
    IndexSet bodies_;
    IndexSet positions_;

    std::vector<Row> rows_;
    std::vector<Multiplier> multipliers_;
    Vector jacobians_;
    Vector responses_;
    std::vector<Share> shares_;
    std::vector<int> last_shares_;  // for each body
    LinearMap map_;
    bool is_soft_ = false;
    double softness_ = 0;  // ε
    Vector change_;        // zero between uses
    Vector sizes_;
    Vector slopes_;
};

}  // namespace saltus::detail
