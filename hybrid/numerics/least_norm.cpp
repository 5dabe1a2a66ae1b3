#include "hybrid/numerics/least_norm.hpp"

namespace saltus::detail {

namespace {

/// A row that shrinks to this share of itself repeats the others. Entries that come from differences are good to
/// about 1e-10, and masses that touch seldom differ by more than 1e7.
constexpr double repeated_row = 1e-8;

}  // namespace

void LeastNorm::reset(int size) {
    size_ = size;
    entries_.assign(static_cast<std::size_t>(size) * size, 0);
    items_.assign(size, {});
}

double LeastNorm::dot_in_use(const double* a, const double* b) const {
    double sum = 0;
    for (int k = 0; k < size_; ++k) sum += items_[k].in_use ? a[k] * b[k] : 0;
    return sum;
}

double LeastNorm::length(const double* values) const {
    double largest = 0;
    for (int k = 0; k < size_; ++k) largest = worse(largest, std::abs(values[k]));
    return largest;
}

// One pass loses orthogonality where rows are nearly parallel, and two are enough (Giraud and others, 2005).
void LeastNorm::reduce(int i) {
    for (int pass = 0; pass < 2; ++pass) {
        for (int pivot = size_ - 1; pivot >= 0; --pivot) {
            const double share = items_[pivot].is_pivot ? dot_in_use(row(i), row(pivot)) : 0;
            if (share == 0) continue;
            for (int k = 0; k < size_; ++k) row(i)[k] -= share * row(pivot)[k];
            right(i) -= share * right(pivot);
        }
    }
}

void LeastNorm::divide(int i, double divisor) {
    for (int k = 0; k < size_; ++k) row(i)[k] /= divisor;
    right(i) /= divisor;
}

void LeastNorm::take_if_independent(int i, double least) {
    reduce(i);
    const double rest = std::sqrt(dot_in_use(row(i), row(i)));
    if (rest <= least) return;
    divide(i, rest);
    items_[i].is_pivot = true;
    for (int k = 0; k < size_; ++k) items_[k].solution += right(i) * row(i)[k];
}

void LeastNorm::solve(double weak) {
    for (int i = size_ - 1; i >= 0; --i) {
        if (!items_[i].in_use || length(row(i)) == 0) continue;
        divide(i, length(row(i)));
        take_if_independent(i, std::max(weak, repeated_row));
    }
    for (int i = size_ - 1; i >= 0 && weak > 0; --i)
        if (items_[i].in_use && !items_[i].is_pivot) take_if_independent(i, repeated_row);
}

bool LeastNorm::is_implied(int i) {
    const double before = length(row(i));
    reduce(i);
    return before > 0 && length(row(i)) <= repeated_row * before;
}

}  // namespace saltus::detail
