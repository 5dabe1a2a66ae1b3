#pragma once

#include "hybrid/stepping/tableau.hpp"

namespace saltus::detail {

/// Where one explicit Runge-Kutta step keeps its inputs and results, in one array of doubles.
struct StepLayout {
    static constexpr int t = 0;
    static constexpr int h = 1;
    static constexpr int atol = 2;
    static constexpr int rtol = 3;
    static constexpr int error = 4;  ///< Relative to the tolerance; NaN if the step is not finite.
    static constexpr int y = 5;

    int size;
    int stages;  ///< Of the step itself. The next row is the flow at its end, and then come the interpolant's.
    int rows;
    int degree;
    int surfaces;

    StepLayout(const Tableau& tableau, int states, int surface_count)
        : size(states),
          stages(tableau.stages()),
          rows(std::max(tableau.dense_stages(), stages + 1)),
          degree(count(tableau.dense)),
          surfaces(surface_count) {}

    int stage(int i) const { return y + size * (1 + i); }
    int end_rate() const { return stage(stages); }
    int end_state() const { return stage(rows); }
    int bounds() const { return stage(rows + 1); }  ///< What Equations::bound gives for the whole step.
    /// The interpolant's coefficients of a power of theta, from 1 on.
    int curve(int power) const { return bounds() + 2 * surfaces + (power - 1) * size; }
    int end() const { return curve(degree + 1); }
};

/// A whole step compiled together with the flow, so that the stages of a small system stay in registers.
struct StepKernel {
    using Function = void (*)(const double* y, const double* held, const double* rate, double* step, double* scratch);

    Function function = nullptr;
    Function curve = nullptr;  ///< Adds the interpolant to a step that is taken.
    double* scratch = nullptr;
    int surfaces = 0;
};

}  // namespace saltus::detail
