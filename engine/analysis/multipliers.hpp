#pragma once

#include "engine/analysis/return_map.hpp"

namespace saltus::detail {

/// In units of the noise: a slope this small is zero, and a modulus this near to 1 is not known to be under it.
constexpr double neutral_margin = 100;

/// The derivative of the states and timers over one period, in units of their scale.
Eigen::MatrixXd scaled_monodromy(const Shot& shot, const Eigen::VectorXd& scale);

/// The Floquet multipliers, largest first, without those that only shift the orbit in time or along a symmetry.
Multipliers multipliers_of(const OrbitScenario& scenario, const Shot& shot, const Eigen::VectorXd& scale);

/// An orthonormal basis whose first `rank` columns span those of the matrix, but for parts under `least`.
struct ColumnBasis {
    ColumnBasis(const Eigen::MatrixXd& matrix, double least);

    Eigen::MatrixXd range() const { return basis.leftCols(rank); }
    Eigen::MatrixXd complement() const { return basis.rightCols(basis.cols() - rank); }

    Eigen::MatrixXd basis;
    Eigen::Index rank = 0;
};

}  // namespace saltus::detail
