#pragma once

#include <complex>

#include "hybrid/stepping/stepper.hpp"

namespace saltus::detail {

/// Notices that a multistep method keeps alive an oscillation that should have died out.
class RingingWatch {
public:
    RingingWatch(System& system, const Tolerance& tolerance);

    /// What the method knows at the end of a step of length h.
    struct Look {
        double t;
        double h;
        const double* y;
        const double* error;   ///< The direction of its local error.
        LinearSolver& solver;  ///< With shift * M - J factored, where M is 1 for a state and 0 for an unknown.
        double shift;
    };

    /// Takes in a look, and returns the verdict so far.
    bool is_ringing(const Look& look);

    void restart() { lost_decay_ = looks_ = 0; }
    void persist(Archive& archive) { archive(last_look_, lost_decay_, looks_); }

private:
    std::complex<double> eigenvalue(const Look& look);

    System& system_;
    Tolerance tolerance_;
    std::array<Vector, 3> iterates_;
    double last_look_ = 0;
    double lost_decay_ = 0;
    double looks_ = 0;
};

}  // namespace saltus::detail
