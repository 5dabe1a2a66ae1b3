#pragma once

#include <span>

#include "hybrid/numerics/enclosure.hpp"

namespace saltus::detail {

/// The expressions of a model's measures, with scratch space for one run.
class MeasuredTerms {
public:
    virtual ~MeasuredTerms() = default;

    /// One of them on a piece of time, from what it reads there. Values within their noise of one another are equal.
    /// If a corner may lie on the piece the remainder is wide, and for a condition infinite.
    virtual Enclosure enclose(int measure, const Enclosure& time, std::span<const Enclosure> reads,
                              const double* held) = 0;

    /// After that, a small part of [-1, 1] that holds a corner, if one is plain to see. Otherwise all of it.
    std::array<double, 2> corner{-1, 1};
};

}  // namespace saltus::detail
