#pragma once

#include <span>

#include "hybrid/numerics/enclosure.hpp"

namespace saltus::detail {

/// The expressions of a model's measures, with scratch space for one run.
class MeasuredTerms {
public:
    virtual ~MeasuredTerms() = default;

    /// One of them on a piece of time, from what it reads there. Values within their noise of one another are equal.
    /// If a corner may lie on the piece the remainder is infinite, and the constant term is the value in the middle.
    virtual Enclosure enclose(int measure, const Enclosure& time, std::span<const Enclosure> reads,
                              const double* held) = 0;
};

}  // namespace saltus::detail
