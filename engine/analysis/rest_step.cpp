#include "engine/analysis/rest_step.hpp"

#include "engine/analysis/multipliers.hpp"

namespace saltus::detail {

namespace {

double inverse_or_one(double size) { return size > 0 ? 1 / size : 1; }

}  // namespace

RestStep::RestStep(Eigen::MatrixXd slopes, const std::optional<Eigen::MatrixXd>& directions, double span,
                   double least_pivot)
    : least_pivot_(least_pivot) {
    // Per run. A row of differences that is no larger is that of a state that is held.
    constexpr double slowest = 1e-6;
    for (auto row : slopes.rowwise())
        if (directions && row.lpNorm<Eigen::Infinity>() * span < slowest) row.setZero();
    rows_ = slopes.rowwise().lpNorm<Eigen::Infinity>().unaryExpr(&inverse_or_one);
    slopes = rows_.asDiagonal() * slopes;
    if (directions) basis_ = *directions;
    else basis_ = slopes.colwise().lpNorm<Eigen::Infinity>().unaryExpr(&inverse_or_one).asDiagonal();
    scaled_ = slopes * basis_;
    is_fixed_ = scaled_.size() == 0 || scaled_.lpNorm<Eigen::Infinity>() <= least_pivot;
    solver_.setThreshold(least_pivot);
    if (!is_fixed_) solver_.compute(scaled_);
}

Eigen::VectorXd RestStep::operator()(const Eigen::VectorXd& rate) const {
    if (is_fixed_) return Eigen::VectorXd::Zero(rate.size());
    return -basis_ * solver_.solve(rows_.cwiseProduct(rate));
}

Eigen::MatrixXd RestStep::conserved_among(const Eigen::MatrixXd& candidates) const {
    if (candidates.size() == 0) return candidates;
    const Eigen::MatrixXd scaled = (rows_.cwiseInverse().asDiagonal() * candidates).colwise().normalized();
    return rows_.asDiagonal() * scaled * ColumnBasis(scaled.transpose() * scaled_, least_pivot_).complement();
}

Eigen::VectorXd RestStep::shift_along_family(const Eigen::MatrixXd& conserved, const Eigen::VectorXd& wanted) const {
    // Of the cosine between a free direction and a conserved quantity. Under it, the one does not move the other.
    constexpr double least_cosine = 1e-7;
    const double least = std::max(least_cosine, least_pivot_);
    if (conserved.size() == 0 || is_fixed_) return Eigen::VectorXd::Zero(wanted.size());
    const Eigen::MatrixXd free =
        (basis_ * ColumnBasis(scaled_.transpose(), least_pivot_).complement()).colwise().normalized();
    const Eigen::MatrixXd totals = conserved.colwise().normalized().transpose();
    const Eigen::MatrixXd effect = totals * free;
    if (effect.size() == 0 || effect.lpNorm<Eigen::Infinity>() <= least) return Eigen::VectorXd::Zero(wanted.size());
    Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> amounts;
    amounts.setThreshold(least);
    return free * amounts.compute(effect).solve(totals * wanted);
}

}  // namespace saltus::detail
