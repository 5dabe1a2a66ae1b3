#include "hybrid/numerics/dense_algebra.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

namespace saltus::detail {

namespace {

Eigen::MatrixXd to_dense(const SparseMatrix& matrix, int size) {
    Eigen::MatrixXd dense = Eigen::MatrixXd::Zero(size, size);
    for (int k = 0; k < count(matrix.values); ++k) dense(matrix.rows[k], matrix.columns[k]) += matrix.values[k];
    return dense;
}

/// Coefficients are often typed with ten digits, so ranks are judged no finer.
constexpr double rank_threshold = 1e-9;

Eigen::FullPivLU<Eigen::MatrixXd> decompose(const Eigen::MatrixXd& matrix) {
    Eigen::FullPivLU<Eigen::MatrixXd> lu(matrix);
    lu.setThreshold(rank_threshold);
    return lu;
}

}  // namespace

std::optional<Vector> shortest_solution(const std::vector<Vector>& rows, const Vector& right) {
    const int unknowns = count(rows.front());
    Eigen::MatrixXd matrix(count(rows), unknowns);
    for (int i = 0; i < count(rows); ++i) matrix.row(i) = Eigen::RowVectorXd::Map(rows[i].data(), unknowns);
    const Eigen::VectorXd target = Eigen::VectorXd::Map(right.data(), count(right));
    const auto lu = decompose(matrix);
    Eigen::VectorXd x = lu.solve(target);
    if (!((matrix * x - target).norm() < 100 * rank_threshold)) return std::nullopt;
    if (lu.dimensionOfKernel() > 0) {
        const Eigen::MatrixXd kernel = lu.kernel();
        const Eigen::VectorXd along = kernel.transpose() * x;
        const Eigen::VectorXd excess = decompose(kernel.transpose() * kernel).solve(along);
        x -= kernel * excess;
    }
    return Vector(x.data(), x.data() + unknowns);
}

std::vector<int> dependent_rows(const SparseMatrix& matrix, int size) {
    Eigen::MatrixXd columns = to_dense(matrix, size).transpose();
    for (int i = 0; i < size; ++i) columns.col(i).normalize();
    const Eigen::MatrixXd kernel = decompose(columns).kernel();
    std::vector<int> rows;
    for (int i = 0; i < size; ++i)
        if (kernel.row(i).norm() > rank_threshold) rows.push_back(i);
    return rows;
}

std::vector<std::complex<double>> eigenvalues(const SparseMatrix& matrix, int size) {
    if (size == 0) return {};
    const Eigen::EigenSolver<Eigen::MatrixXd> solver(to_dense(matrix, size), false);
    if (solver.info() != Eigen::Success) return {};
    return {solver.eigenvalues().data(), solver.eigenvalues().data() + size};
}

}  // namespace saltus::detail
