#pragma once

#include "hybrid/numerics/complementarity.hpp"
#include "hybrid/numerics/linear_solver.hpp"

namespace saltus::detail {

/// The equations w = c + G λ of a complementarity problem whose matrix is sparse, and whose multipliers may be
/// friction.
///
/// At a bound, friction is ±μ λ_n, and so its column joins that of its normal force. What is left is solved by
/// elimination within the band, or by LeastNorm where rows repeat one another.
class LinearMap {
public:
    SparseMatrix gains;
    Vector constant;

    /// As Complementarity::solve_free. With `keeps_rank`, the rows that are marked redundant stay out: rows that repeat
    /// one another on a constraint only nearly do so at the stages of a step.
    bool solve_free(std::span<Multiplier> multipliers, bool keeps_rank = false);

private:
    bool eliminate(std::span<Multiplier> multipliers);
    void find_shortest(std::span<Multiplier> multipliers);
    void evaluate(std::span<Multiplier> multipliers) const;

    Vector band_;
    Vector right_;
    LeastNorm shortest_;
    std::vector<int> places_;
    Vector lengths_;
};

}  // namespace saltus::detail
