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

Eigen::VectorXd scaled_residual(const Shot& shot, const Eigen::VectorXd& scale) {
    const Eigen::Index size = shot.map.rows();
    return shot.residual.cwiseQuotient(scale.head(size).replicate(shot.residual.size() / size, 1));
}

/// The equations above, in units of the scale.
class NewtonSystem {
public:
    NewtonSystem(const OrbitScenario& scenario, const Section& section, const Shot& shot,
                 const Eigen::VectorXd& normal) {
        const int size = section.size();
        const double least = neutral_margin * scenario.noise;
        // An entry that is no unknown has a column of zeros, and so the shortest solution leaves it alone.
        Eigen::VectorXd columns = section.scale;
        if (normal.size() == 0) columns[section.value_index()] = 0;
        const Eigen::VectorXd rows = section.scale.head(size).cwiseInverse();
        Eigen::MatrixXd change =
            rows.asDiagonal() * (shot.map - Eigen::MatrixXd::Identity(size, size + 2)) * columns.asDiagonal();
        change.block(scenario.returning, size, count(scenario.states) - scenario.returning, 2).setZero();
        const Eigen::MatrixXd conserved = ColumnBasis(change, least).complement();

        const Eigen::Index equations = shot.jacobian.rows();
        Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(equations + conserved.cols() + 1, size + 2);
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
    Eigen::VectorXd tangent() const {
        const Eigen::VectorXd right = Eigen::VectorXd::Unit(factors_.rows(), factors_.rows() - 1);
        const Eigen::VectorXd direction = factors_.solve(right);
        return direction.normalized();
    }

private:
    Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> factors_;
};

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

Correction correct(ReturnMap& map, const Section& section, const Eigen::VectorXd& guess, int most_steps,
                   const Eigen::VectorXd& normal) {
    // A step that needs more damping leads nowhere. Along a branch, a better guess is cheaper still.
    const double least_share = normal.size() == 0 ? 1.0 / 128 : 1.0 / 8;
    // The noise grows with the map's slope. Past this it would let almost anything pass, next to a grazing.
    constexpr double most_amplification = 100;
    const double noise = map.scenario.noise;
    Correction result{map.shoot(section, guess)};
    Shot& shot = result.shot;
    const double first_residual = largest_residual(shot, section.scale).first;
    for (int steps = 0;; ++steps) {
        const double residual = largest_residual(shot, section.scale).first;
        const double amplification = std::clamp(scaled_monodromy(shot, section.scale).norm(), 1.0, most_amplification);
        const bool is_noise = residual <= neutral_margin * noise * amplification;
        const NewtonSystem system(map.scenario, section, shot, normal);
        const Eigen::VectorXd step = system.step(scaled_residual(shot, section.scale));
        result.has_converged = is_noise;
        result.has_gained = 2 * residual < first_residual;
        if (step.lpNorm<Eigen::Infinity>() <= noise / 10 || steps == most_steps) return result;
        for (double share = 1;; share /= 2) {
            std::optional<Shot> next = try_shot(map, section, shot.point + share * step.cwiseProduct(section.scale));
            if (next && system.step(scaled_residual(*next, section.scale)).norm() < (1 - share / 4) * step.norm()) {
                shot = std::move(*next);
                break;
            }
            if (is_noise || share <= least_share) return result;
        }
    }
}

Eigen::VectorXd branch_tangent(const OrbitScenario& scenario, const Section& section, const Shot& shot,
                               const Eigen::VectorXd& along) {
    return NewtonSystem(scenario, section, shot, along.normalized()).tangent();
}

}  // namespace saltus::detail
