#include "hybrid/numerics/linear_solver.hpp"

#include <Eigen/LU>
#include <Eigen/SparseLU>
#include <span>

namespace saltus::detail {

class LinearSolver::Backend {
public:
    virtual ~Backend() = default;
    virtual bool factor(const SparseMatrix& matrix, double shift, int shifted) = 0;
    virtual void solve(double* vector) = 0;
};

namespace {

template <int Size>
class DenseBackend final : public LinearSolver::Backend {
public:
    explicit DenseBackend(int size) : matrix_(size, size), lu_(size) {
        solution_.resize(size);
        reciprocals_.resize(size);
    }

    bool factor(const SparseMatrix& matrix, double shift, int shifted) override {
        matrix_.setZero();
        for (int i = 0; i < shifted; ++i) matrix_(i, i) = shift;
        for (int k = 0; k < count(matrix.values); ++k) matrix_(matrix.rows[k], matrix.columns[k]) -= matrix.values[k];
        lu_.compute(matrix_);
        reciprocals_ = lu_.matrixLU().diagonal().cwiseInverse();
        return reciprocals_.allFinite();
    }

    // Substitutes here, with reciprocals kept: on a small system Eigen's divisions cost more than the rest of a step.
    void solve(double* vector) override {
        const auto& factors = lu_.matrixLU();
        const Eigen::Index size = factors.rows();
        for (Eigen::Index i = 0; i < size; ++i) solution_[lu_.permutationP().indices()[i]] = vector[i];
        for (Eigen::Index j = 0; j < size; ++j)
            for (Eigen::Index i = j + 1; i < size; ++i) solution_[i] -= factors(i, j) * solution_[j];
        for (Eigen::Index j = size - 1; j >= 0; --j) {
            const double value = vector[j] = solution_[j] * reciprocals_[j];
            for (Eigen::Index i = 0; i < j; ++i) solution_[i] -= factors(i, j) * value;
        }
    }

private:
    Eigen::Matrix<double, Size, Size> matrix_;
    Eigen::PartialPivLU<Eigen::Matrix<double, Size, Size>> lu_;
    Eigen::Matrix<double, Size, 1> solution_;
    Eigen::Matrix<double, Size, 1> reciprocals_;
};

class SparseBackend final : public LinearSolver::Backend {
public:
    explicit SparseBackend(int size) : matrix_(size, size), solution_(size) {}

    bool factor(const SparseMatrix& matrix, double shift, int shifted) override {
        entries_.clear();
        for (int i = 0; i < matrix_.rows(); ++i) entries_.emplace_back(i, i, i < shifted ? shift : 0);
        for (int k = 0; k < count(matrix.values); ++k)
            entries_.emplace_back(matrix.rows[k], matrix.columns[k], -matrix.values[k]);
        matrix_.setFromTriplets(entries_.begin(), entries_.end());
        if (!analysed_ || rows_ != matrix.rows || columns_ != matrix.columns) {
            lu_.analyzePattern(matrix_);
            rows_ = matrix.rows;
            columns_ = matrix.columns;
            analysed_ = true;
        }
        lu_.factorize(matrix_);
        return lu_.info() == Eigen::Success;
    }

    void solve(double* vector) override {
        Eigen::Map<Eigen::VectorXd> values(vector, solution_.size());
        solution_ = lu_.solve(values);
        values = solution_;
    }

private:
    std::vector<Eigen::Triplet<double>> entries_;
    Eigen::SparseMatrix<double> matrix_;
    Eigen::SparseLU<Eigen::SparseMatrix<double>> lu_;
    Eigen::VectorXd solution_;
    std::vector<int> rows_;
    std::vector<int> columns_;
    bool analysed_ = false;
};

/// Up to this size dense LU is as quick as sparse LU on any pattern, and allocates nothing.
constexpr int always_dense = 64;

std::unique_ptr<LinearSolver::Backend> make_backend(int size, std::size_t entries) {
    if (size == 2) return std::make_unique<DenseBackend<2>>(size);
    if (size == 3) return std::make_unique<DenseBackend<3>>(size);
    if (size <= always_dense || static_cast<double>(entries) > 0.2 * size * size)
        return std::make_unique<DenseBackend<Eigen::Dynamic>>(size);
    return std::make_unique<SparseBackend>(size);
}

}  // namespace

void SparseMatrix::persist_within(Archive& archive, int size) {
    archive.length(values);
    rows.resize(values.size());
    columns.resize(values.size());
    archive(values);
    for (int& row : rows) archive.index(row, 0, size);
    for (int& column : columns) archive.index(column, 0, size);
}

LinearSolver::LinearSolver(int size, int copies)
    : size_(size),
      copies_(copies),
      has_entries_(size),
      lone_values_(size),
      row_scales_(size),
      first_readers_(size),
      is_reached_(size) {
    lone_rows_.reserve(size);
    reached_.reserve(size);
    if (size > 0 && size <= always_dense) backend_ = make_backend(size, 0);
}

LinearSolver::~LinearSolver() = default;

void LinearSolver::list_readers(const SparseMatrix& matrix) {
    std::ranges::fill(has_entries_, 0);
    std::ranges::fill(first_readers_, -1);
    readers_.resize(matrix.values.size());
    for (int k = 0; k < count(matrix.values); ++k) {
        if (matrix.values[k] == 0) continue;
        has_entries_[matrix.rows[k]] = 1;
        readers_[k] = {matrix.rows[k], std::exchange(first_readers_[matrix.columns[k]], k)};
    }
}

// By powers of two, which round nothing.
void LinearSolver::scale_rows(const SparseMatrix& matrix) {
    std::ranges::fill(row_scales_, 0);
    for (int k = 0; k < count(matrix.values); ++k)
        row_scales_[matrix.rows[k]] = std::max(row_scales_[matrix.rows[k]], std::abs(matrix.values[k]));
    for (int i = 0; i < size_; ++i)
        row_scales_[i] =
            i >= shifted_ && std::isnormal(row_scales_[i]) ? std::ldexp(1.0, -std::ilogb(row_scales_[i])) : 1;
    scaled_ = matrix;
    for (int k = 0; k < count(matrix.values); ++k) scaled_.values[k] *= row_scales_[matrix.rows[k]];
}

bool LinearSolver::factor(const SparseMatrix& matrix, double shift, int shifted) {
    shifted = std::min(shifted, size_);
    if (size_ == 0) return true;
    scaled_.clear();
    if (!all_finite(matrix.values)) return false;
    if (!backend_) backend_ = make_backend(size_, matrix.values.size());
    list_readers(matrix);
    // A state with no flow has a row with the shift alone. It is solved apart, or pivoting would round it.
    lone_rows_.clear();
    for (int i = 0; i < shifted; ++i)
        if (has_entries_[i] == 0) lone_rows_.push_back(i);
    shift_ = shift;
    shifted_ = shifted;
    if (shifted < size_) scale_rows(matrix);
    return backend_->factor(shifted < size_ ? scaled_ : matrix, shift, shifted);
}

bool LinearSolver::factor_nudged() {
    // Of a row's largest entry. Far above rounding error, and too little to slow Newton's method.
    constexpr double nudge = 1e-10;
    if (scaled_.values.empty()) return false;
    for (int i = 0; i < size_; ++i) scaled_.add(i, i, has_entries_[i] != 0 ? nudge : 1);
    return backend_->factor(scaled_, 0, 0);
}

// Rows that read only one another, and have zero on the right, have the solution zero. Pivoting would mix rounding
// error into them, and an unstable state that is exactly zero would grow from that seed.
void LinearSolver::find_zeros(const double* vector) {
    reached_.clear();
    for (int i = 0; i < size_; ++i) {
        is_reached_[i] = vector[i] != 0 ? 1 : 0;
        if (vector[i] != 0) reached_.push_back(i);
    }
    for (int done = 0; done < count(reached_) && count(reached_) < size_; ++done)
        for (int k = first_readers_[reached_[done]]; k >= 0; k = readers_[k].next)
            if (std::exchange(is_reached_[readers_[k].row], 1) == 0) reached_.push_back(readers_[k].row);
}

void LinearSolver::solve(double* vector) {
    for (int copy = 0; copy < copies_; ++copy, vector += size_) solve_one(vector);
}

inline void LinearSolver::solve_one(double* vector) {
    if (size_ == 0) return;
    const bool has_zero = contains(std::span(vector, size_), 0.0);
    if (has_zero) find_zeros(vector);
    for (const int i : lone_rows_) lone_values_[i] = vector[i] / shift_;
    for (int i = shifted_; i < size_; ++i) vector[i] *= row_scales_[i];
    backend_->solve(vector);
    for (const int i : lone_rows_) vector[i] = lone_values_[i];
    for (int i = 0; has_zero && i < size_; ++i)
        if (is_reached_[i] == 0) vector[i] = 0;
}

}  // namespace saltus::detail
