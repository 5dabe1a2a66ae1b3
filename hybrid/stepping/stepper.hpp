#pragma once

#include <span>

#include "hybrid/numerics/bernstein.hpp"
#include "hybrid/numerics/linear_solver.hpp"
#include "hybrid/numerics/segment.hpp"
#include "hybrid/stepping/step_kernel.hpp"

namespace saltus::detail {

/// The smooth system that a method integrates between two events.
class System {
public:
    virtual ~System() = default;

    virtual int size() const = 0;

    /// y' = rates(t, y), for every entry of y. Not finite where the system has no value.
    virtual void rates(double t, const double* y, double* out) = 0;

    /// For implicit methods: derivatives in the first differential_size() rows, and residuals in the rest.
    virtual int differential_size() { return size(); }
    virtual void residuals(double t, const double* y, double* out) { rates(t, y, out); }
    virtual void jacobian(double t, const double* y, SparseMatrix& by_state, double* by_time) = 0;

    /// y may be so many systems end to end, with no residuals, and all with one Jacobian. `jacobian` then gives that.
    virtual int copies() const { return 1; }

    /// What the relative tolerance is a share of: y, but more for an entry whose rounding error would exceed that.
    virtual const double* sizes(const double* y) { return y; }

    virtual StepKernel step_kernel(const Tableau& /*tableau*/, bool /*fixed_step*/) { return {}; }

    /// The held values to run a kernel with, or null while the flow is more than the kernel knows.
    virtual const double* begin_kernel(int /*evaluations*/) { return nullptr; }
    /// The same for a series.
    virtual const double* begin_series(int evaluations) { return begin_kernel(evaluations); }
};

class RungeKutta;

/// One step to try.
struct Attempt {
    double t;
    double end;
    const double* y;
    const double* rate;

    double h() const { return end - t; }
};

/// An integration method. An attempt changes nothing that a later attempt sees, until it is accepted.
class Stepper {
public:
    virtual ~Stepper() = default;

    /// Returns the error relative to the tolerance: 0 if there is no estimate, NaN if the step has no result.
    virtual double attempt(const Attempt& step) = 0;
    virtual void accept() {}

    /// Forgets all that was learnt from the old flow.
    virtual void restart() {}

    virtual const double* end_state() const = 0;
    virtual const double* end_rate() const { return nullptr; }
    virtual void interpolant(Segment& out) = 0;

    /// A box round the last attempt, if that is cheaper to get than the interpolant.
    virtual bool box(double* /*centre*/, double* /*radius*/) { return false; }

    /// The bounds of the surfaces over the last attempt, if they came with it.
    virtual const double* surface_bounds() const { return nullptr; }

    /// A surface along the whole of the last attempt, if that came with its interpolant.
    virtual bool enclose_whole(int /*surface*/, Enclosure& /*out*/) const { return false; }

    /// The same as a polynomial, for a method whose steps are too long for one Taylor model.
    virtual bool polygon(int /*surface*/, Polygon& /*out*/) { return false; }

    /// Itself, if a kernel takes its steps.
    virtual RungeKutta* compiled() { return nullptr; }

    /// Whether the last attempt of a fixed step has an error as large as itself, at its end or also on the way.
    virtual bool is_wild(bool /*on_the_way*/) { return false; }

    /// Whether its steps have long been held back by an oscillation that the method itself keeps alive. Each call is
    /// a look, and costs about one step.
    virtual bool is_unstable() { return false; }

    /// The order of the error estimate, or 0 if there is none.
    virtual int error_order() const { return 0; }

    /// For methods that choose their own steps: the next one, after an accepted step. Otherwise 0.
    virtual double preferred_step() const { return 0; }

    virtual void persist(Archive& /*archive*/) {}
};

struct StepperSetup {
    System& system;
    Tolerance tolerance;
    bool fixed_step = false;
    int order = 0;  ///< For bdf; 0 lets it choose.
};

/// The largest of |difference| / tolerance, or NaN.
inline double error_norm(const Tolerance& tolerance, std::span<const double> difference, const double* before,
                         const double* after) {
    double norm = 0;
    for (int i = 0; i < count(difference); ++i)
        norm = worse(norm, std::abs(difference[i]) / tolerance.between(before[i], after[i]) + 0 * after[i]);
    return norm;
}

}  // namespace saltus::detail
