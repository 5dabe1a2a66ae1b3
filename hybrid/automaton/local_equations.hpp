#pragma once

#include "hybrid/automaton/equations.hpp"

namespace saltus::detail {

/// The Taylor series of a list of expressions, which follow from those of the states in SeriesRows.
class Expansions {
public:
    virtual ~Expansions() = default;

    /// Readies one. `at` must have the values of the states that it reads.
    virtual void open(int entry, const Point& at) = 0;
    /// Coefficient k of some that are open. The rows that they read must be filled that far.
    virtual void coefficients(std::span<const int> entries, int k, double* out) = 0;

    double coefficient(int entry, int k) {
        double value = 0;
        coefficients({&entry, 1}, k, &value);
        return value;
    }
};

/// A vector of expressions with few that are not zero. Their entries follow one another from `first` on.
struct SparseExpansion {
    Expansions* expansions = nullptr;
    int first = 0;
    std::span<const int> states;
};

/// Taylor series at one time. The caller fills the rows of the states, one order after another.
class SeriesRows {
public:
    SeriesRows(int states, int order)
        : time_(states), stride_(order + 1), table_((states + std::size_t{1}) * stride_) {}
    virtual ~SeriesRows() = default;

    void begin_series(double t, double unit) {
        forget_series();
        row(time_)[0] = t;
        row(time_)[1] = unit;
    }
    /// That of time follows those of the states.
    double* row(int index) { return table_.data() + index * stride_; }

private:
    virtual void forget_series() = 0;

    int time_;
    std::ptrdiff_t stride_;
    Vector table_;
};

class LocalVariedEquations;

/// The functions of Equations, one entry at a time. Each reads only the entries of its arrays that Dependencies lists
/// for it, and costs no more than its own expression. Points go by reference: a copy of one that was just made stalls
/// on its stores.
class LocalEquations : public SeriesRows {
public:
    using SeriesRows::SeriesRows;

    virtual double flow(int state, const Point& at) = 0;
    virtual double logic(int entry, const double* held) = 0;
    virtual double slope(int surface, const Point& at, double dt, const double* dy) = 0;
    virtual double rate_slope(int surface, const Point& at, double dt, const double* dy) = 0;
    virtual double rate_spread(int surface, const Point& at, const Radii& box) = 0;
    /// These two give the value, and how far it can move.
    virtual std::array<double, 2> spread(int surface, const Point& at, const Radii& box) = 0;
    virtual std::array<double, 2> bound(int surface, const Point& at, const Radii& box) = 0;
    /// As `bound`, for the first or the second derivative along the flow. The surface must have a `gradient`.
    virtual std::array<double, 2> bound_derivative(int surface, int order, const Point& at, const Radii& box) = 0;

    /// Whether a surface is affine in y and t.
    virtual bool is_affine(int surface) const = 0;
    /// The inputs that a transition's test and its reset read.
    virtual std::span<const int> reads_of(int transition) const = 0;

    /// The flow of each state. Each layer may have other sides.
    virtual Expansions& flows(int layer = 0) = 0;
    /// The slopes of a surface (degree 1) or of its rate (degree 2) by the states. That by time is one more entry.
    /// There are no expansions if they would be far larger than the model.
    virtual SparseExpansion gradient(int surface, int degree) = 0;
    /// The direction of an impulse, as in ImpactLaw but of any length. It comes with the gradient of degree 2.
    virtual SparseExpansion impulse(int transition, int surface) = 0;
    /// Of a list of a Constraint or a Body, the entries that move and that forces depend on. `states` are their places.
    virtual SparseExpansion formulas(int list) = 0;

    /// Null if their derivatives would be far larger than the model.
    virtual LocalVariedEquations* varied(int slots) = 0;
};

}  // namespace saltus::detail
