// If M leaves the span of V invariant, and Q is an orthonormal basis of its complement, then QᵀMQ has the other
// eigenvalues of M. Zeros are taken out in the same way, on the range of M, before any eigenvalue is computed: a double
// zero would otherwise come out as the square root of the noise.

#include "engine/analysis/multipliers.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>

namespace saltus::detail {

namespace {

/// Of the monodromy matrix. The slopes of contacts and joints are differences, which no tolerance makes better.
double slope_noise(const OrbitScenario& scenario) {
    constexpr double of_differences = 1e-8;
    return scenario.model().constraints.all.empty() ? scenario.noise : std::max(scenario.noise, of_differences);
}

/// Whether a shift along the flow comes back as a shift in time does: as nothing on a section that an event sets, and
/// as itself after a fixed time.
bool is_time_shift(const OrbitScenario& scenario, const Eigen::MatrixXd& monodromy, const Eigen::VectorXd& flow) {
    using Timing = OrbitScenario::Timing;
    // Where the equations do not read the time, this only has to allow for a coarse fixed step.
    constexpr double autonomous_error = 1e-2;
    if (flow.isZero(0) || (scenario.is_forced && scenario.timing == Timing::given)) return false;
    const double error = scenario.is_forced ? neutral_margin * slope_noise(scenario) : autonomous_error;
    const double factor = scenario.timing == Timing::free ? 0 : 1;
    return (monodromy * flow - factor * flow).norm() <= error * std::max(1.0, monodromy.norm()) * flow.norm();
}

/// The shifts of ignored states alone that come back unchanged, as columns.
Eigen::MatrixXd symmetries_of(const OrbitScenario& scenario, const Eigen::MatrixXd& monodromy) {
    const Eigen::Index size = monodromy.rows();
    const int drifting = count(scenario.states) - scenario.returning;
    const Eigen::MatrixXd shifts = Eigen::MatrixXd::Identity(size, size).middleCols(scenario.returning, drifting);
    const Eigen::MatrixXd changes = monodromy * shifts - shifts;
    const double least = neutral_margin * slope_noise(scenario) * std::max(1.0, monodromy.norm());
    return shifts * ColumnBasis(changes.transpose(), least).complement();
}

}  // namespace

ColumnBasis::ColumnBasis(const Eigen::MatrixXd& matrix, double least)
    : basis(Eigen::MatrixXd::Identity(matrix.rows(), matrix.rows())) {
    if (matrix.size() == 0) return;
    const Eigen::ColPivHouseholderQR<Eigen::MatrixXd> factors(matrix);
    basis = factors.householderQ();
    rank = (factors.matrixQR().diagonal().array().abs() > least).count();
}

Eigen::MatrixXd scaled_monodromy(const Shot& shot, const Eigen::VectorXd& scale) {
    const Eigen::Index size = shot.map.rows();
    return scale.head(size).cwiseInverse().asDiagonal() * shot.map.leftCols(size) * scale.head(size).asDiagonal();
}

Multipliers multipliers_of(const OrbitScenario& scenario, const Shot& shot, const Eigen::VectorXd& scale) {
    Eigen::MatrixXd matrix = scaled_monodromy(shot, scale);
    const Eigen::VectorXd flow = shot.flow.cwiseQuotient(scale.head(matrix.rows()));
    const bool shifts_time = is_time_shift(scenario, matrix, flow);
    Eigen::MatrixXd trivial = symmetries_of(scenario, matrix);
    if (shifts_time) {
        trivial.conservativeResize(Eigen::NoChange, trivial.cols() + 1);
        trivial.rightCols(1) = flow.normalized();
    }
    Eigen::MatrixXd basis = ColumnBasis(trivial, slope_noise(scenario)).complement();
    do {
        matrix = basis.transpose() * matrix * basis;
        basis = ColumnBasis(matrix, slope_noise(scenario)).range();
    } while (basis.cols() < matrix.cols());

    Multipliers multipliers;
    if (matrix.size() > 0) {
        const Eigen::EigenSolver<Eigen::MatrixXd> solver(matrix, /*computeEigenvectors=*/false);
        if (solver.info() != Eigen::Success)
            throw OrbitFault(OrbitFault::Cause::run, "the multipliers do not converge");
        multipliers.assign(solver.eigenvalues().begin(), solver.eigenvalues().end());
    }
    std::ranges::sort(multipliers, std::ranges::greater(), [](std::complex<double> z) {
        return std::tuple{std::abs(z), z.real(), z.imag()};
    });
    // A timer or an ignored state adds a multiplier to these only if that is more than noise.
    const int usual = scenario.returning - (shifts_time && !shot.is_clocked ? 1 : 0);
    while (count(multipliers) > usual && std::abs(multipliers.back()) < neutral_margin * slope_noise(scenario))
        multipliers.pop_back();
    multipliers.resize(std::max(usual, count(multipliers)));
    return multipliers;
}

}  // namespace saltus::detail
