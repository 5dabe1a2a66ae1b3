#pragma once

#include "hybrid/stepping/stepper.hpp"

namespace saltus::detail {

/// Estimates the flow's fastest rate, the spectral radius of its Jacobian, by power iteration on differences.
/// Each estimate costs three evaluations, and goes on from the direction that the last one found.
class FastestRate {
public:
    /// The unknowns follow the states, and have no rates of their own to find.
    FastestRate(int size, int states) : states_(states), direction_(size), probe_(size), base_(size), moved_(size) {}

    double estimate(System& system, double t, const Vector& y, const Tolerance& tolerance);
    /// After an estimate, and at one more evaluation: whether the solution hardly moves at that rate.
    bool is_dormant(System& system, double t, const Vector& y, const Tolerance& tolerance, double rate);
    void forget() { std::fill(direction_.begin(), direction_.end(), 0); }
    void persist(Archive& archive) { archive(direction_); }

private:
    std::span<const double> states_of(const Vector& y) const { return std::span(y).first(states_); }
    void probe_within_domain(System& system, double t, const Vector& y);

    int states_;
    Vector direction_;
    Vector probe_;
    Vector base_;
    Vector moved_;
};

/// The largest over the smallest nonzero |Re lambda| of a Jacobian, or NaN if none is nonzero.
/// The last `unknowns` rows and columns belong to algebraic equations.
double stiffness_ratio(const SparseMatrix& jacobian, int states, int unknowns);

}  // namespace saltus::detail
