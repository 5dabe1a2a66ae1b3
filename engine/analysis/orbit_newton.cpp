// Each step is the shortest least-squares solution δ of
//
//   J δ = −r        the residual of the return map
//   wᵀ δ = 0        for each w with wᵀ(∂P − I) = 0: what the map conserves keeps its value
//   nᵀ δ = 0        along a branch, Keller's pseudo-arclength condition
//
// It is damped until the next correction, with the same J, is smaller. That is Deuflhard's natural monotonicity test.
// Unlike a test of the residual, it sees the slow modes, in which a point can be far off and hardly move in a period.

#include "engine/analysis/orbit_newton.hpp"

#include <Eigen/QR>

namespace saltus::detail {

namespace {

/// In all its steps. A search that needs more damping leads nowhere. Along a branch, a better guess is cheaper still.
constexpr int most_search_halvings = 12;
constexpr int most_branch_halvings = 6;
/// The noise grows with the map's slope. Past this it would let almost anything pass, next to a grazing.
constexpr double most_amplification = 100;
/// Of the residual. A least-squares fit to what cannot return gains a little too.
constexpr double least_gain = 4;
/// Of a step, in units of the scale. It grows by the same factor after each that goes as the linear model said.
constexpr double first_reach = 10;
/// A step this long comes from a slope that is only noise, as that of a state which drifts.
constexpr double hopeless_step = 1e5;

Eigen::VectorXd scaled_residual(const Shot& shot, const Eigen::VectorXd& scale) {
    const Eigen::Index size = shot.map.rows();
    return shot.residual.cwiseQuotient(scale.head(size).replicate(shot.residual.size() / size, 1));
}

/// The equations above, in units of the scale. Slopes under `least` count as zero.
class NewtonSystem {
public:
    NewtonSystem(const OrbitScenario& scenario, const Section& section, const Shot& shot, const Eigen::VectorXd& normal,
                 double least) {
        const int size = section.size();
        // An entry that is no unknown has a column of zeros, and so the shortest solution leaves it alone.
        Eigen::VectorXd columns = section.scale;
        if (normal.size() == 0) columns[section.value_index()] = 0;
        const Eigen::VectorXd rows = section.scale.head(size).cwiseInverse();
        Eigen::MatrixXd change =
            rows.asDiagonal() * (shot.map - Eigen::MatrixXd::Identity(size, size + 2)) * columns.asDiagonal();
        change.block(scenario.returning, size, count(scenario.states) - scenario.returning, 2).setZero();
        const Eigen::MatrixXd conserved = ColumnBasis(change, least).complement();

        const Eigen::Index equations = shot.jacobian.rows();
        Eigen::MatrixXd& matrix = matrix_ = Eigen::MatrixXd::Zero(equations + conserved.cols() + 1, size + 2);
        matrix.topRows(equations) =
            rows.replicate(equations / size, 1).eval().asDiagonal() * shot.jacobian * columns.asDiagonal();
        matrix.block(equations, 0, conserved.cols(), size) = conserved.transpose();
        if (normal.size() > 0) matrix.bottomRows(1) = normal.transpose();
        if (scenario.timing != OrbitScenario::Timing::locked) matrix.col(size).setZero();
        factors_.setThreshold(least / std::max(least, matrix.colwise().norm().maxCoeff()));
        factors_.compute(matrix);
    }

    Eigen::VectorXd step(const Eigen::VectorXd& residual) const {
        Eigen::VectorXd right = Eigen::VectorXd::Zero(factors_.rows());
        right.head(residual.size()) = -residual;
        return factors_.solve(right);
    }
    /// The share of a residual that its step would leave, if the map were linear.
    double share_left(const Eigen::VectorXd& residual) const {
        return (matrix_.topRows(residual.size()) * step(residual) + residual).norm() / residual.norm();
    }
    Eigen::VectorXd tangent() const {
        const Eigen::VectorXd right = Eigen::VectorXd::Unit(factors_.rows(), factors_.rows() - 1);
        const Eigen::VectorXd direction = factors_.solve(right);
        return direction.normalized();
    }

private:
    Eigen::MatrixXd matrix_;
    Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> factors_;
};

/// Off the orbit, a conserved quantity has a slope of about the residual, just as a slow mode may. They differ in that
/// the residual can be removed without changing what is conserved.
NewtonSystem choose_system(const OrbitScenario& scenario, const Section& section, const Shot& shot,
                           const Eigen::VectorXd& normal) {
    constexpr double residuals = 10;
    // A slope this large is no accident, and a step that leaves more than this share is hardly Newton's.
    constexpr double small = 0.1;
    const Eigen::VectorXd residual = scaled_residual(shot, section.scale);
    const double least = neutral_margin * scenario.noise;
    if (const double wider = std::min(small, residuals * residual.norm()); wider > least) {
        NewtonSystem system(scenario, section, shot, normal, wider);
        if (system.share_left(residual) < small) return system;
    }
    return {scenario, section, shot, normal, least};
}

std::optional<Shot> try_shot(ReturnMap& map, const Section& section, const Eigen::VectorXd& point) {
    try {
        return map.shoot(section, point);
    } catch (const OrbitFault&) {
        return std::nullopt;
    }
}

}  // namespace

std::pair<double, int> largest_residual(const Shot& shot, const Eigen::VectorXd& scale) {
    Eigen::Index row = 0;
    const double largest = scaled_residual(shot, scale).cwiseAbs().maxCoeff(&row);
    return {largest, static_cast<int>(row % shot.map.rows())};
}

Correction correct(ReturnMap& map, const Section& section, const Eigen::VectorXd& guess, int most_shots,
                   const Eigen::VectorXd& normal) {
    const double noise = map.scenario.noise;
    Correction result{map.shoot(section, guess)};
    Shot& shot = result.shot;
    const double first_residual = largest_residual(shot, section.scale).first;
    double reach = first_reach;
    int halvings_left = normal.size() == 0 ? most_search_halvings : most_branch_halvings;
    for (int shots = 1;;) {
        const double residual = largest_residual(shot, section.scale).first;
        const double amplification = std::clamp(scaled_monodromy(shot, section.scale).norm(), 1.0, most_amplification);
        result.has_converged = residual <= neutral_margin * noise * amplification;
        result.has_gained = least_gain * residual < first_residual;
        const NewtonSystem system = choose_system(map.scenario, section, shot, normal);
        const Eigen::VectorXd step = system.step(scaled_residual(shot, section.scale));
        const double length = step.lpNorm<Eigen::Infinity>();
        if (length <= noise || length > hopeless_step || shots >= most_shots) return result;
        for (double share = std::min(1.0, reach / length);; share /= 2) {
            ++shots;
            std::optional<Shot> next = try_shot(map, section, shot.point + share * step.cwiseProduct(section.scale));
            if (next && system.step(scaled_residual(*next, section.scale)).norm() < (1 - share / 4) * step.norm()) {
                if (largest_residual(*next, section.scale).first < (1 - share / 2) * residual) reach *= first_reach;
                shot = std::move(*next);
                break;
            }
            if (residual <= neutral_margin * noise || halvings_left-- == 0) return result;
        }
    }
}

Eigen::VectorXd branch_tangent(const OrbitScenario& scenario, const Section& section, const Shot& shot,
                               const Eigen::VectorXd& along) {
    return NewtonSystem(scenario, section, shot, along.normalized(), neutral_margin * scenario.noise).tangent();
}

}  // namespace saltus::detail
