#pragma once

#include "hybrid/numerics/linear_solver.hpp"

namespace saltus::detail {

/// out += matrix * x
void add_product(const SparseMatrix& matrix, const double* x, double* out);
/// out += |matrix| * |x|
void add_product_of_sizes(const SparseMatrix& matrix, const double* x, double* out);

/// A sum, or zero if it is only what rounding has left of terms that cancel.
inline double unless_cancelled(double sum, double size_of_terms) {
    constexpr double rounding = 1e-12;
    return std::abs(sum) <= rounding * size_of_terms ? 0 : sum;
}

/// Gauss-Jordan elimination of a square matrix A that may be singular.
///
/// An entry counts as zero if its terms cancel, and not for being small. So the rank does not depend on units, and a
/// circuit may have conductances of any size.
class RowReduction {
public:
    explicit RowReduction(int size);

    /// Begins a matrix of zeros.
    void reset();
    double& at(int row, int column) { return entries_[static_cast<std::size_t>(row) * 2 * size_ + column]; }
    void reduce();

    bool is_dependent(int row) const { return pivot_columns_[row] < 0; }
    /// For each dependent row, a combination n of the rows with n A = 0. Its other rows are empty.
    const SparseMatrix& left_null() const { return left_null_; }
    /// It gives a solution of the independent rows, with zero for the unknowns that they leave open.
    const SparseMatrix& inverse() const { return inverse_; }

private:
    void clear_column(int pivot, int column);

    int size_;
    Vector entries_;  // A, with the identity beside it
    Vector row_sizes_;
    std::vector<int> pivot_columns_;
    std::vector<int> filled_;
    SparseMatrix left_null_;
    SparseMatrix inverse_;
};

}  // namespace saltus::detail
