#pragma once

#include "hybrid/automaton/structure.hpp"
#include "hybrid/constraints/contact_state.hpp"
#include "hybrid/numerics/least_norm.hpp"
#include "hybrid/numerics/row_reduction.hpp"

namespace saltus::detail {

/// Solves a Network with its diodes as they stand. Its equations are then E(t, x, z) = 0, where E is h, but z for a
/// diode that is not active.
///
/// ∂E/∂z may be singular, as when a diode holds a coil's current at zero. For each n with n ∂E/∂z = 0, n E is a
/// *constraint* on the states, and its derivative takes the place of one equation (Brenan, Campbell and Petzold,
/// Numerical Solution of Initial-Value Problems in Differential-Algebraic Equations, 2.5):
///
///     n (∂E/∂x f(t, x, z) + ∂E/∂t) = 0.
///
/// Unknowns that are still left open, such as the voltage of a floating node, keep their last values.
class DiodeNetwork {
public:
    DiodeNetwork(const Structure& model, Equations& equations, const std::vector<DiodeState>& states,
                 const Tolerance& tolerance);

    bool empty() const { return size_ == 0; }

    /// Replaces the guesses in `held` by the unknowns. False if Newton's method finds none.
    bool solve(double t, const double* y, double* held);

    // The rest is of the point last solved.

    bool is_diode(int k) const { return list_[size_ + k] != 0; }
    /// Whichever of z and h must not become negative.
    double margin(int k) const { return is_active(k) ? unknowns_[k] : expressions_[k]; }
    /// What rounding may leave of each of those.
    void find_rounding(const double* y, double* out);

    /// Whether there are constraints.
    bool has_constraints() const { return !first_.left_null().rows.empty(); }
    /// Visits the states that they read, with the unknown of an equation that does.
    void for_constrained_states(const std::function<void(int, int)>& visit) const;
    /// Moves the states onto them, as an impulse of the unknowns would.
    void project(double* y);

    /// Whether a constraint is broken by more than the box allows, or else its derivative cannot be met. If so, and if
    /// each diode leaked a little, the margins would run off to infinity. `margins` gets that direction. With no
    /// `time_scale`, the derivatives are not looked at.
    enum class Conflict { nothing, of_states, of_rates };
    Conflict find_conflict(const double* y, Radii box, double time_scale, double* margins);
    /// Whether an equation took part in the last conflict.
    bool is_in_conflict(int k) const { return in_conflict_[k] != 0; }
    /// Whether one of those reads a state.
    bool conflict_has_states() const;

private:
    bool is_active(int k) const { return !is_diode(k) || states_[k].is_active; }
    const double* flow() const { return list_.data() + 3 * static_cast<std::ptrdiff_t>(size_); }
    void evaluate(double t, const double* y, const double* held);
    void factor();
    void find_residuals();
    double find_step(Vector& step);
    void move(double share, double* held);
    void find_sizes(const double* y);
    bool leak(const SparseMatrix& combinations, const Vector& offsets, const Vector& doubts, bool is_of_rates,
              double* margins);

    const Network& network_;
    Equations& equations_;
    const std::vector<DiodeState>& states_;
    const Tolerance& tolerance_;
    int size_;
    int states_in_y_;
    Vector list_;
    Vector factored_;  // the entries of the Jacobians, and then which equations were active
    SparseMatrix by_unknown_;
    SparseMatrix by_state_;  // of E, as `by_unknown_` is of h
    SparseMatrix flow_by_unknown_;
    RowReduction first_;
    RowReduction second_;
    LeastNorm leaks_;
    Vector unknowns_;
    Vector start_;
    Vector expressions_;        // h
    Vector equations_of_mode_;  // E
    Vector rates_;              // ∂E/∂x f + ∂E/∂t
    Vector residuals_;          // E, but the derivatives of the constraints
    Vector step_;
    Vector next_step_;
    Vector sizes_;
    Vector offsets_;
    Vector doubts_;
    Vector of_states_;
    Vector sizes_of_states_;
    std::vector<char> in_conflict_;
};

}  // namespace saltus::detail
