#pragma once

#include "hybrid/automaton/equations.hpp"

namespace saltus::detail {

/// The Taylor series of tangents along one step, compiled whole. See VariedEquations::series.
struct TangentSeries {
    /// Where it finds its inputs and leaves its results, in one array.
    static constexpr int t = 0;
    static constexpr int unit = 1;   ///< Of time: the length of the step.
    static constexpr int theta = 2;  ///< How far to go, in units.
    static constexpr int first_entry = 3;
    /// For each state of each tangent: its value at theta, the size of its last two terms there, and its coefficients.
    enum Field { value, tail, coefficients };

    struct Shape {
        int degree;  ///< Of the step's polynomials, whose rows are `stride` apart.
        int stride;
        int order;
        int tangents;  ///< They are `width` apart.
        int width;

        bool operator==(const Shape&) const = default;
        int entry_size() const { return coefficients + order + 1; }
    };

    using Function = void (*)(const double* step, const double* held, const double* tangents, double* work,
                              double* scratch);
    Function function = nullptr;
    double* scratch = nullptr;
    int work_size = 0;  ///< In entries. Past its results, it keeps series of its own there.
    int batch = 0;      ///< How many tangents one call takes, one after another...
    int lanes = 1;      ///< ...or side by side. Each entry of every array is then so many doubles wide.
    static constexpr int vector_lanes = 4;
};

/// The derivatives of a model's functions in a direction, on frozen sides. A direction has an entry for each of y, then
/// for each of `held`, and then one for time. Forces and the unknowns of a Network count as constants.
class VariedEquations {
public:
    virtual ~VariedEquations() = default;

    virtual void flow(Point at, const double* direction, double* out) = 0;
    virtual void definitions(Point at, const double* direction, double* out) = 0;
    virtual void surfaces(Point at, const double* direction, double* out) = 0;
    /// The values of the surfaces, their rates along the flow, and the flow. It is for a model with no unknowns.
    virtual void look(Point at, double* out) = 0;
    /// Carries a direction through a reset.
    virtual void reset(int transition, Point at, double* direction) = 0;

    /// Whether that reset has corners of its own, which no surface stands for.
    virtual bool has_corners(int transition) const = 0;

    /// Its function is null if the flow has no series, or no machine code.
    virtual TangentSeries series(const TangentSeries::Shape& shape) = 0;
};

}  // namespace saltus::detail
