#pragma once

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// The shortest solution of a small square system whose rows may repeat one another.
///
/// Gram-Schmidt on the rows gives A = L Q, and the shortest x with A x = r is Qᵀ L⁻¹ r (Golub and Van Loan, Matrix
/// Computations, on underdetermined systems). Eigen's decompositions allocate as they solve, and this runs in every
/// evaluation of the flow.
class LeastNorm {
public:
    /// Begins a system with all entries zero, and every row and column in use.
    void reset(int size);

    double* row(int i) { return entries_.data() + static_cast<std::ptrdiff_t>(i) * size_; }
    double& right(int i) { return items_[i].right; }

    /// Leaves equation i and unknown i out.
    void leave_out(int i) { items_[i].in_use = false; }

    /// Rows are taken from the last to the first, and one that follows from those before it is ignored. With
    /// x = Aᵀ μ for the unknowns in use, the others get the same product: what they would be if they were let in.
    /// A row that keeps less than the share `weak` of itself waits for the others, which may make a better basis.
    void solve(double weak = 0);
    double solution(int i) const { return items_[i].solution; }

    bool is_pivot(int i) const { return items_[i].is_pivot; }

    /// After solve: whether a row that was left out is, in all its columns, a combination of those in use.
    bool is_implied(int i);

private:
    struct Item {
        double right = 0;
        double solution = 0;
        bool in_use = true;
        bool is_pivot = false;
    };

    double dot_in_use(const double* a, const double* b) const;
    double length(const double* values) const;
    void reduce(int i);
    void divide(int i, double divisor);
    void take_if_independent(int i, double least);

    int size_ = 0;
    Vector entries_;
    std::vector<Item> items_;
};

}  // namespace saltus::detail
