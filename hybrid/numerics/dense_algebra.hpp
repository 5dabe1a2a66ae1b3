#pragma once

#include <complex>
#include <optional>

#include "hybrid/numerics/linear_solver.hpp"

// Small dense problems that are solved once, outside the stepping loop.

namespace saltus::detail {

/// The shortest x with rows * x = right, if there is any.
std::optional<Vector> shortest_solution(const std::vector<Vector>& rows, const Vector& right);

/// The rows that take part in a linear dependence.
std::vector<int> dependent_rows(const SparseMatrix& matrix, int size);

std::vector<std::complex<double>> eigenvalues(const SparseMatrix& matrix, int size);

}  // namespace saltus::detail
