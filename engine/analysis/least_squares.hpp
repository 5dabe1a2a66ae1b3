#pragma once

#include <functional>
#include <string>

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// The residuals at one point, and their derivatives.
struct Residuals {
    Vector at;
    Vector values{};
    Vector slopes{};        ///< All residuals by the first name, then by the second, and so on.
    double noise = 0;       ///< The norm of the error with which the values are computed.
    std::string failure{};  ///< Why there are none. Empty if there are, and then all are finite.

    double squares() const;
};

struct LeastSquaresProblem {
    std::function<Residuals(const Vector& at)> residuals;
    Vector low;
    Vector high;
    Vector sizes;  ///< Of the names, roughly. 0 where that is not known.
    /// Gets each point that is better than the last, with a guess at the share of the work that is done.
    std::function<void(const Residuals&, double share_done)> on_progress;
};

struct LeastSquaresEnd {
    enum class Kind {
        converged,
        on_corner,  ///< The sum has a corner or a jump here, within the standard errors of where it would be least.
        stalled,    ///< It has one here, and the slopes point to a minimum far away.
        blocked,    ///< It falls towards points that have no residuals.
        exhausted,
    };
    Kind kind;
    Residuals best;
    std::string obstacle{};  ///< The last failure, if it is blocked.

    bool has_converged() const { return kind <= Kind::on_corner; }
};

/// Makes the sum of squares least within the bounds, from a point within them that has residuals.
LeastSquaresEnd minimize_squares(const LeastSquaresProblem& problem, Residuals start);

/// How well the residuals at a minimum determine each name.
struct Determination {
    Vector errors;          ///< √diag((JᵀJ)⁻¹ · SSR / (n - p)). NaN for one that is not determined.
    std::vector<int> idle;  ///< Those that nothing depends on.
    std::vector<std::vector<int>> aliased;  ///< Groups in which a change of one is undone by the others...
    std::vector<std::vector<int>> close;    ///< ...and those in which it nearly is.
};
Determination determine(const Residuals& minimum);

}  // namespace saltus::detail
