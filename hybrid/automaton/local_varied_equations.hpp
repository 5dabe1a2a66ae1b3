#pragma once

#include "hybrid/automaton/local_equations.hpp"

namespace saltus::detail {

/// The functions of VariedEquations, one entry at a time. With n states, the first n rows are the run's own series, and
/// the next n those of one tangent. A point's `y` has the same, and goes on with the direction's entries for `held`.
class LocalVariedEquations : public SeriesRows {
public:
    LocalVariedEquations(int states, int order) : SeriesRows(2 * states, order) {}

    /// This takes an ordinary point.
    virtual double surface(int surface, const Point& at, const double* direction) = 0;

    /// The rate of each entry of the tangent.
    virtual Expansions& flows() = 0;
    /// The entries of a point's `y` that one of those reads, in ascending order.
    virtual std::span<const int> reads_of(int state) const = 0;
};

}  // namespace saltus::detail
