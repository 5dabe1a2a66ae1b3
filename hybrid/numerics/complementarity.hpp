#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "hybrid/numerics/least_norm.hpp"

namespace saltus::detail {

enum class Bound : int { free, lower, upper };

/// One unknown λ of a complementarity problem, with its equation w = 0.
struct Multiplier {
    bool is_force = false;  ///< It lies in [0, ∞). A weight lies in [0, 1].
    Bound bound = Bound::free;
    double doubt = 0;  ///< A w this small counts as zero.

    // Only a LinearMap has these.
    bool is_fixed = false;  ///< It keeps its bound: a joint's force is always free, and friction that slips never is.
    int normal = none;      ///< Of friction: it is at most `coefficient` times this multiplier, either way.
    double coefficient = 0;
    double softness = 0;        ///< What has been added to its diagonal, so that no row repeats it.
    bool is_off = false;        ///< It is friction, and its normal force is at its bound.
    bool is_redundant = false;  ///< It is free, and the other equations imply its own.

    double least = 0;  ///< Its bounds, unless it is a force.
    double most = 1;
    double value = 0;
    double unbounded = 0;     ///< The value, or at a bound what least squares would make it if it were free.
    double residual = 0;      ///< w
    double scale = 0;         ///< The sum of the sizes of the terms of w.
    double gain = 0;          ///< The largest derivative of w by any multiplier.
    bool is_implied = false;  ///< It is at a bound, and the free equations keep its w where it is.

    double centre() const { return is_force ? 0 : 0.5; }
    double tolerance() const;
    /// How far past a bound its value can be for that reason.
    double play() const { return gain > 0 ? tolerance() / gain : 0; }
    bool is_at_rest() const { return std::abs(residual) <= tolerance(); }
};

/// The product of the multipliers first + k, for each bit k of the mask.
struct Monomial {
    int first = 0;
    unsigned mask = 1;

    /// Leaves out the factor with index `but`.
    double at(std::span<const Multiplier> multipliers, int but = -1) const {
        double product = 1;
        for (int k = 0; (mask >> k) != 0; ++k)
            if ((mask >> k & 1U) != 0 && first + k != but) product *= multipliers[first + k].value;
        return product;
    }

    bool has(int factor) const {
        const auto bit = static_cast<unsigned>(factor - first);
        return bit < std::numeric_limits<unsigned>::digits && (mask >> bit & 1U) != 0;
    }

    template <class Visit>
    void for_factors(Visit visit) const {
        for (int k = 0; (mask >> k) != 0; ++k)
            if ((mask >> k & 1U) != 0) visit(first + k);
    }
};

/// w_i(λ) = constant_i + Σ_m monomial_m(λ) gains[m n + i], for n multipliers. Each is itself one of the monomials.
struct MultilinearMap {
    std::span<const double> constant;
    std::span<const Monomial> monomials;
    std::span<const double> gains;
};

/// The mixed complementarity problem on a box: find λ such that, for each i,
///
///     λ_i is inside its bounds and w_i = 0,  or  λ_i is at its lower bound and w_i ≥ 0,
///                                            or  λ_i is at its upper bound and w_i ≤ 0.
///
/// Where equations repeat one another, it is the solution nearest to the centre of the box. The method is principal
/// pivoting by Murty's least-index rule (Opsearch 11, 1974), from the bounds that it is given. That rule ends for
/// every P-matrix. A semidefinite one is taken as the limit of adding ε (λ - centre) to w, which is also what picks
/// the nearest solution. For any other matrix it can cycle, and then the index is picked at random.
class Complementarity {
public:
    /// Keeps the bounds, and solves for the free multipliers by Newton's method. False if there is no finite result.
    bool solve_free(const MultilinearMap& map, std::span<Multiplier> multipliers);

    /// False if it finds no solution.
    bool solve(const MultilinearMap& map, std::span<Multiplier> multipliers);

    /// The pivots of `solve`, for any equations. `solve_free` fills the multipliers in, for the bounds that they have.
    /// A caller that has another way can limit the pivots at random.
    static bool pivot(std::span<Multiplier> multipliers, const std::function<bool()>& solve_free,
                      int most_at_random = std::numeric_limits<int>::max());

    /// The shortest change of the multipliers that would change w by `wanted`, to first order. It ignores the
    /// bounds, and the equations whose `wanted` is NaN.
    void shortest_change(const MultilinearMap& map, std::span<const Multiplier> multipliers, std::span<double> wanted);

private:
    void linearise(const MultilinearMap& map, std::span<const Multiplier> multipliers);
    double newton_step(const MultilinearMap& map, std::span<Multiplier> multipliers);

    LeastNorm system_;
};

}  // namespace saltus::detail
