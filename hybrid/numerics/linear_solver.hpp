#pragma once

#include <memory>

#include "hybrid/support/archive.hpp"
#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// A square matrix as a list of entries. Entries at one place add up.
struct SparseMatrix {
    std::vector<int> rows;
    std::vector<int> columns;
    Vector values;

    void clear() {
        rows.clear();
        columns.clear();
        values.clear();
    }

    void reserve(std::size_t entries) {
        rows.reserve(entries);
        columns.reserve(entries);
        values.reserve(entries);
    }

    void add(int row, int column, double value) {
        rows.push_back(row);
        columns.push_back(column);
        values.push_back(value);
    }

    void persist_within(Archive& archive, int size);
};

/// LU by Eigen: dense for small or full matrices, sparse otherwise.
class LinearSolver {
public:
    explicit LinearSolver(int size);
    ~LinearSolver();

    /// Factors shift * diag(1 ... 1, 0 ... 0) - matrix, with `shifted` ones. False if that is singular.
    bool factor(const SparseMatrix& matrix, double shift = 0, int shifted = 0);

    void solve(double* vector);

    class Backend;

private:
    int size_;
    std::unique_ptr<Backend> backend_;
    std::vector<char> has_entries_;
    std::vector<int> lone_rows_;
    Vector lone_values_;
    double shift_ = 0;
};

}  // namespace saltus::detail
