#pragma once

#include <cstdint>

#include "hybrid/automaton/instant_kernel.hpp"
#include "hybrid/numerics/linear_solver.hpp"
#include "hybrid/numerics/segment.hpp"
#include "hybrid/stepping/series_kernel.hpp"
#include "hybrid/stepping/step_kernel.hpp"

namespace saltus::detail {

struct Point {
    double t;
    const double* y;
    const double* held;
};

/// A box round a point.
struct Radii {
    double t;
    const double* y;
};

/// What delay() reads.
class Past {
public:
    virtual ~Past() = default;
    virtual double value(int delay, double time) = 0;
    virtual double rate(int delay, double time) = 0;
    virtual Enclosure enclose(int delay, const Enclosure& time) = 0;
};

/// What a run lends to its equations.
struct Workplace {
    Past* past = nullptr;
    std::uint64_t flow_evals = 0;
    double start = 0;
    double time_scale = 1;  ///< About one step. Differences scale by it.
};

class LocalEquations;
class VariedEquations;

/// The functions of a model, with scratch space for one run. Those that return false may be absent: the caller
/// then works from samples, which is how models of plain callables get the same behaviour.
class Equations {
public:
    virtual ~Equations() = default;

    /// The derivatives of the states, then the residuals of the algebraic equations.
    virtual void flow(Point at, double* out) = 0;
    virtual void definitions(Point /*at*/, double* /*out*/) {}

    /// The Role of each surface, then for each transition whether its condition holds on the frozen sides.
    virtual void logic(const double* held, double* out) = 0;

    /// The `if` of a transition whose trigger is not `when`.
    virtual bool allows(int transition, Point at) = 0;

    /// `y` and `held` may be the arrays of `at`.
    virtual void reset(int transition, Point at, double* y, double* held) = 0;

    virtual void surfaces(Point at, double* out) = 0;

    /// The value of each surface, then how far each can move within the box.
    virtual void spread(Point at, Radii box, double* out) = 0;

    /// The derivative of each surface in the direction (dt, dy).
    virtual void slopes(Point at, double dt, const double* dy, double* out) = 0;

    /// How far each surface's rate along the flow can move within the box.
    virtual void rate_spread(Point at, Radii box, double* out) = 0;

    /// Like spread, but a true bound, and not finite if any part of the box is outside a surface's domain.
    virtual bool bound(Point /*at*/, Radii /*box*/, double* /*out*/) { return false; }

    /// A surface along a piece of a step.
    virtual bool enclose(int /*surface*/, const Segment& /*path*/, double /*from*/, double /*to*/,
                         const double* /*held*/, Enclosure& /*out*/) {
        return false;
    }

    /// The same for a definition.
    virtual bool enclose_definition(int /*index*/, const Segment& /*path*/, double /*from*/, double /*to*/,
                                    const double* /*held*/, Enclosure& /*out*/) {
        return false;
    }

    /// The same for a surface's first or second derivative along the flow.
    virtual bool enclose_rate(int /*surface*/, int /*order*/, const Segment& /*path*/, double /*from*/, double /*to*/,
                              const double* /*held*/, Enclosure& /*out*/) {
        return false;
    }
    /// How each surface's first or second derivative along the flow changes in the direction (dt, dy).
    virtual bool rate_slopes(int /*order*/, Point /*at*/, double /*dt*/, const double* /*dy*/, double* /*out*/) {
        return false;
    }

    /// The derivative in the direction dy of each entry of y that a reset writes, with its corners on frozen sides.
    virtual bool reset_slopes(int /*transition*/, Point /*at*/, const double* /*dy*/, double* /*out*/) { return false; }

    /// Taylor coefficients 0 to `order` of a surface along the flow, with `unit` as the unit of time.
    virtual bool series(int /*surface*/, Point /*at*/, double /*unit*/, int /*order*/, double* /*out*/) {
        return false;
    }

    /// The derivatives of `flow` by y and by t.
    virtual bool jacobian(Point /*at*/, SparseMatrix& /*by_state*/, double* /*by_time*/) { return false; }

    /// For the root laws: the base of each, then how far each base can move within the box, then their exponents.
    virtual void bases(Point /*at*/, Radii /*box*/, double* /*out*/) {}
    /// The derivatives of the bases by y.
    virtual bool base_jacobian(Point /*at*/, SparseMatrix& /*by_state*/) { return false; }

    /// Whether a surface's value depends on an entry of `held`.
    virtual bool reads(int /*surface*/, int /*slot*/) { return false; }

    /// One of the lists that Constraints names, and one of its entries along a piece of a step.
    virtual void formulas(int /*list*/, Point /*at*/, double* /*out*/) {}
    virtual Enclosure enclose_formula(int /*list*/, int /*entry*/, const Segment& /*path*/, double /*from*/,
                                      double /*to*/, const double* /*held*/) {
        return {};
    }

    virtual StepKernel step_kernel(const Tableau& /*tableau*/, bool /*fixed_step*/) { return {}; }
    /// With `only_if_it_pays`, there is none for a flow on which Runge-Kutta methods are faster or safer.
    virtual SeriesKernel series_kernel(int /*order*/, bool /*only_if_it_pays*/) { return {}; }
    virtual bool compiles_instants() const { return false; }
    virtual InstantKernel instant_kernel(std::span<const Probe> /*probes*/) { return {}; }
    /// With series of that order. Null if the parts would be far larger than the whole.
    virtual LocalEquations* local(int /*order*/) { return nullptr; }
    /// For a run with so many slots. Null if there are no formulas to differentiate.
    virtual VariedEquations* varied(int /*slots*/) { return nullptr; }
};

}  // namespace saltus::detail
