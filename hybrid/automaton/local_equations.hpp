#pragma once

#include "hybrid/automaton/equations.hpp"

namespace saltus::detail {

/// The functions of Equations, one entry at a time. Each reads only the entries of its arrays that Dependencies lists
/// for it, and costs no more than its own expression.
class LocalEquations {
public:
    LocalEquations(int rows, int order) : stride_(order + 1), table_(static_cast<std::size_t>(rows) * stride_) {}
    virtual ~LocalEquations() = default;

    virtual double flow(int state, Point at) = 0;
    virtual double logic(int entry, const double* held) = 0;
    virtual double slope(int surface, Point at, double dt, const double* dy) = 0;
    virtual double rate_slope(int surface, Point at, double dt, const double* dy) = 0;
    virtual double rate_spread(int surface, Point at, Radii box) = 0;
    /// These two give the value, and how far it can move.
    virtual std::array<double, 2> spread(int surface, Point at, Radii box) = 0;
    virtual std::array<double, 2> bound(int surface, Point at, Radii box) = 0;

    /// Whether a surface is affine in y and t.
    virtual bool is_affine(int surface) const = 0;
    /// The entries of y that a transition's test and its reset read.
    virtual std::span<const int> reads_of(int transition) const = 0;

    // Taylor series at one time. The caller fills the rows of the states, one order after another.

    virtual void begin_series(double t, double unit) = 0;
    /// Those of the states come first.
    double* row(int index) { return table_.data() + index * stride_; }
    /// Readies the series of a state's flow. `at` must have the values of the states that it reads.
    virtual void open(int state, Point at) = 0;
    /// Coefficient k of some open flows. The rows that they read must be filled that far.
    virtual void flow_coefficients(std::span<const int> states, int k, double* out) = 0;

private:
    std::ptrdiff_t stride_;
    Vector table_;
};

}  // namespace saltus::detail
