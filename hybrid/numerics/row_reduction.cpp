#include "hybrid/numerics/row_reduction.hpp"

namespace saltus::detail {

void add_product(const SparseMatrix& matrix, const double* x, double* out) {
    for (int k = 0; k < count(matrix.rows); ++k) out[matrix.rows[k]] += matrix.values[k] * x[matrix.columns[k]];
}

void add_product_of_sizes(const SparseMatrix& matrix, const double* x, double* out) {
    for (int k = 0; k < count(matrix.rows); ++k)
        out[matrix.rows[k]] += std::abs(matrix.values[k] * x[matrix.columns[k]]);
}

RowReduction::RowReduction(int size)
    : size_(size), entries_(2 * static_cast<std::size_t>(size) * size), row_sizes_(size), pivot_columns_(size) {
    filled_.reserve(2 * row_sizes_.size());
}

void RowReduction::reset() {
    std::ranges::fill(entries_, 0);
    for (int i = 0; i < size_; ++i) at(i, size_ + i) = 1;
}

void RowReduction::clear_column(int pivot, int column) {
    const double divisor = at(pivot, column);
    filled_.clear();
    for (int k = 0; k < 2 * size_; ++k)
        if (at(pivot, k) != 0) filled_.push_back(k);
    for (const int k : filled_) at(pivot, k) /= divisor;
    for (int row = 0; row < size_; ++row) {
        const double factor = at(row, column);
        if (row == pivot || factor == 0) continue;
        for (const int k : filled_)
            at(row, k) = unless_cancelled(at(row, k) - factor * at(pivot, k), std::abs(at(row, k)));
    }
}

void RowReduction::reduce() {
    for (int row = 0; row < size_; ++row) {
        pivot_columns_[row] = -1;
        row_sizes_[row] = 0;
        for (int column = 0; column < size_; ++column) row_sizes_[row] += std::abs(at(row, column));
    }
    for (int column = 0; column < size_; ++column) {
        int pivot = -1;
        double largest = 0;
        for (int row = 0; row < size_; ++row) {
            if (!is_dependent(row) || !(std::abs(at(row, column)) > largest * row_sizes_[row])) continue;
            pivot = row;
            largest = std::abs(at(row, column)) / row_sizes_[row];
        }
        if (pivot < 0) continue;
        pivot_columns_[pivot] = column;
        clear_column(pivot, column);
    }
    left_null_.clear();
    inverse_.clear();
    for (int row = 0; row < size_; ++row) {
        for (int k = 0; k < size_; ++k) {
            const double entry = at(row, size_ + k);
            if (entry != 0 && is_dependent(row)) left_null_.add(row, k, entry);
            else if (entry != 0) inverse_.add(pivot_columns_[row], k, entry);
        }
    }
}

}  // namespace saltus::detail
