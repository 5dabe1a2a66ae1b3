#pragma once

#include <span>

#include "hybrid/automaton/equations.hpp"

namespace saltus::detail {

/// The expressions of a model's measures, with scratch space for one run.
class MeasuredTerms {
public:
    virtual ~MeasuredTerms() = default;

    /// One of them on a piece of time, from what it reads there. Values within their noise of one another are equal.
    /// If a corner may lie on the piece the remainder is wide, and for a condition infinite.
    virtual Enclosure enclose(int measure, const Enclosure& time, std::span<const Enclosure> reads,
                              const double* held) = 0;

    /// At a point whose `y` has what it reads. `direction` has an entry for time, then one for each of those, then one
    /// for each of `held`. It gives pairs of a value and its derivative: the expression's, and then those of whatever
    /// is zero at each of its corners.
    virtual void differentiate(int measure, Point at, const double* direction, Vector& out) = 0;

    /// After `enclose`, a small part of [-1, 1] that holds a corner, if one is plain to see. Otherwise all of it.
    std::array<double, 2> corner{-1, 1};
};

}  // namespace saltus::detail
