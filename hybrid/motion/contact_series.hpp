#pragma once

#include "hybrid/automaton/local_equations.hpp"
#include "hybrid/motion/run.hpp"

namespace saltus::detail {

/// The Taylor series of the flow under closed contacts and joints, one group at a time. With a the accelerations and f
/// their free values,
///
///     M (a - f) = Jᵀ λ,    J a + bias = 0.
///
/// Coefficient k of these is the ContactProblem of order 0 again, but with
///
///     f_k + M_0⁻¹ Σ_{m<k} (J_{k-m}ᵀ λ_m - M_{k-m} (a - f)_m)   for f,    bias_k + Σ_{m<k} J_{k-m} a_m   for the bias.
///
/// Friction that slips in a plane has no series here: its direction is a pole's length from the next stop.
class ContactSeries {
public:
    explicit ContactSeries(Run& run);

    /// Follows LocalEquations::begin_series.
    void begin(double unit);

    /// Lists the group of a closed constraint. False if it is there already; otherwise `open` must follow.
    bool add(int constraint) { return forces_.add_group(groups_, constraint); }
    /// Readies the group last added. The caller opens its free flows.
    void open(Point at);
    const ContactGroups& groups() const { return groups_; }

    /// As HeldSeries::expand. A group with no series gives NaN.
    template <class Take>
    void expand(int k, int groups, Take take) {
        for (int group = 0; group < groups; ++group) {
            while (known_[group] <= k) add_order(group);
            groups_.for_velocities(group, [&](int i) { take(i, accelerations(i)[k]); });
        }
    }

    /// Whether the series show at a glance that a margin of an open group stays positive for so long.
    bool lasts(int constraint, bool of_slip, double length) const;

private:
    /// A list of formulas, with the coefficients of all its entries in `pool_`, order by order.
    struct Terms {
        SparseExpansion moving{};
        int size = 0;
        int first = 0;
    };

    double* accelerations(int state) { return &accelerations_[static_cast<std::size_t>(state) * order_]; }
    double* responses(int state) { return &responses_[static_cast<std::size_t>(state) * order_]; }
    std::array<double, 3>& forces(int constraint, int k) { return forces_by_order_[constraint * order_ + k]; }
    const double* coefficients(const Terms& terms, int k) const { return &pool_[terms.first + k * terms.size]; }
    Terms open_list(int list, int size, Point at);
    bool expand_list(const Terms& terms, int k);
    bool add_inertia(int body, int k);
    bool add_constraint(int constraint, int k);
    void add_order(int group);

    const Constraints& constraints_;
    const std::vector<ContactState>& states_;
    ContactForces& forces_;
    LocalEquations& equations_;
    int order_;
    double unit_ = 1;
    ContactProblem problem_;
    ContactGroups groups_;
    std::vector<int> known_;  // for each group, how many orders
    std::vector<char> has_series_;
    std::vector<char> is_plain_;  // for each constraint: no row of its group repeats another
    std::vector<Terms> of_constraints_;
    std::vector<Terms> of_bodies_;
    Vector pool_;
    Vector accelerations_;
    Vector responses_;  // a - f
    std::vector<std::array<double, 3>> forces_by_order_;
    Vector rates_;
    Vector pulls_;
    Vector of_body_;
};

}  // namespace saltus::detail
