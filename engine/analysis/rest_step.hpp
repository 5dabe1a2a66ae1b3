#pragma once

#include <Eigen/QR>
#include <optional>

namespace saltus::detail {

/// The linear algebra of one step towards f(y) = 0, where A = ∂f/∂y may be singular. Holds, contacts and joints leave
/// only the directions T to move in, so the step is T c, with the least c that makes |f + A T c| least.
class RestStep {
public:
    /// With `directions`, the motion is constrained, and A has only the ten digits or so of a difference. Once each row
    /// has a largest entry of 1, a pivot that is under `least_pivot` of the largest counts as zero.
    RestStep(Eigen::MatrixXd slopes, const std::optional<Eigen::MatrixXd>& directions, double span, double least_pivot);

    Eigen::VectorXd operator()(const Eigen::VectorXd& rate) const;

    /// The combinations w of these columns that have wᵀ A T = 0.
    Eigen::MatrixXd conserved_among(const Eigen::MatrixXd& candidates) const;
    /// The move that leaves f as it is, and changes what is conserved as nearly as it can as `wanted` would.
    Eigen::VectorXd shift_along_family(const Eigen::MatrixXd& conserved, const Eigen::VectorXd& wanted) const;

private:
    double least_pivot_;
    Eigen::VectorXd rows_;    // scales those of A
    Eigen::MatrixXd basis_;   // T, which with no constraints scales the columns
    Eigen::MatrixXd scaled_;  // A T, with its rows scaled
    bool is_fixed_ = false;   // no move changes the flow
    Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> solver_;
};

}  // namespace saltus::detail
