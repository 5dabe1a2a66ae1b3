#pragma once

#include "engine/analysis/multipliers.hpp"

namespace saltus::detail {

/// The largest entry of a shot's residual, in units of the scale, and the state or timer that it belongs to.
std::pair<double, int> largest_residual(const Shot& shot, const Eigen::VectorXd& scale);

struct Correction {
    Shot shot;  ///< The best one.
    bool has_converged = false;
    bool has_gained = false;  ///< The residual is well under the first.
};

/// Newton's method for a fixed point of the return map. With a `normal`, in units of the scale, the parameter is an
/// unknown too, and the steps are at right angles to that. Throws OrbitFault only if the first shot fails.
Correction correct(ReturnMap& map, const Section& section, const Eigen::VectorXd& guess, int most_shots,
                   const Eigen::VectorXd& normal = {});

/// The direction of the branch through a shot, on the side of `along`. Both are in units of the scale.
Eigen::VectorXd branch_tangent(const OrbitScenario& scenario, const Section& section, const Shot& shot,
                               const Eigen::VectorXd& along);

}  // namespace saltus::detail
