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
    /// With several `copies`, a vector to solve is that many vectors of this size, end to end.
    explicit LinearSolver(int size, int copies = 1);
    ~LinearSolver();

    /// Factors shift * diag(1 ... 1, 0 ... 0) - matrix, with `shifted` ones. False if that is singular.
    /// The rows with no shift are equations in any units, so each is scaled by its largest entry.
    bool factor(const SparseMatrix& matrix, double shift = 0, int shifted = 0);
    /// After a factoring with no shift has failed: factors a matrix close by. What the equations leave open then stays
    /// where it is, if they hold already.
    bool factor_nudged();

    /// An entry that the pattern of zeros makes zero comes out as exactly zero.
    void solve(double* vector);

    class Backend;

private:
    void list_readers(const SparseMatrix& matrix);
    void scale_rows(const SparseMatrix& matrix);
    void solve_one(double* vector);
    void find_zeros(const double* vector);

    int size_;
    int copies_;
    std::unique_ptr<Backend> backend_;
    std::vector<char> has_entries_;
    std::vector<int> lone_rows_;
    Vector lone_values_;
    double shift_ = 0;
    int shifted_ = 0;
    SparseMatrix scaled_;
    Vector row_scales_;

    /// A row with an entry in some column, and the next such.
    struct Reader {
        int row;
        int next;
    };
    std::vector<int> first_readers_;  // for each column
    std::vector<Reader> readers_;
    std::vector<char> is_reached_;  // by an entry of the vector that is not zero
    std::vector<int> reached_;
};

}  // namespace saltus::detail
