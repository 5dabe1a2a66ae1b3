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
    int refined;  ///< All the surfaces, unless they are so many that searching the few near ones costs less.

    StepLayout(const Tableau& tableau, int states, int surface_count)
        : size(states),
          stages(tableau.stages()),
          rows(std::max(tableau.dense_stages(), stages + 1)),
          degree(count(tableau.dense)),
          surfaces(surface_count),
          refined(surface_count <= 8 ? surface_count : 0) {}

    int stage(int i) const { return y + size * (1 + i); }
    int end_rate() const { return stage(stages); }
    int end_state() const { return stage(rows); }
    int bounds() const { return stage(rows + 1); }  ///< What Equations::bound gives for the whole step.

    // The rest comes with the interpolant. What is said of surfaces is NaN unless they are affine in y and t.

    /// In the form of `bounds`, the range of the Bernstein coefficients past the first. A surface stays in that range
    /// from where it first enters it, and moves straight towards it until then.
    int hulls() const { return bounds() + 2 * surfaces; }
    /// The coefficients of a state in theta, from the constant on.
    int curve(int state) const { return hulls() + 2 * surfaces + state * (degree + 1); }
    /// The coefficients of a surface's Enclosure, and then its noise.
    int enclosure(int surface) const { return curve(size) + surface * (degree + 2); }
    int end() const { return enclosure(refined); }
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
