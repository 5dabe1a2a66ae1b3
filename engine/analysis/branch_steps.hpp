#pragma once

#include "engine/analysis/branch_points.hpp"

// Single steps along a branch. Lengths are in units of the section's scale, where the whole interval has length 1.

namespace saltus::detail {

/// A step that fails at this length has met a border. It is ten times the noise at the usual tolerance.
constexpr double shortest_branch_step = 1e-7;

/// The node at an orbit, with its tangent on the side of `along`, which is in the user's units.
BranchNode make_node(const OrbitScenario& scenario, FoundOrbit found, const Eigen::VectorXd& along);

/// The next orbit on the same smooth piece, or the one at the end of the interval if that is nearer.
/// Throws OrbitFault if the step is too long, or leads over a border.
BranchNode step_along(ReturnMap& map, const BranchNode& from, double length);

/// The same orbit on a new section, clear of its events. `before` is the node that came before it.
BranchNode with_new_section(ReturnMap& map, const BranchNode& node, const BranchNode& before);

/// What lies just past a node from which no step succeeds.
struct Border {
    std::string change;                ///< Empty if no change is to be seen there.
    std::optional<BranchNode> beyond;  ///< Where the branch goes on, forward or back, if it does.
    std::string doubt;                 ///< Why a run just past the node has no derivative, if so.
};
Border cross_border(ReturnMap& map, const BranchNode& node);

}  // namespace saltus::detail
