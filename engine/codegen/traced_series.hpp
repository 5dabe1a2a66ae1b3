#pragma once

#include "engine/codegen/tape.hpp"
#include "engine/expression/series_rules.hpp"

namespace saltus::detail {

/// The parts of a SeriesKernel.
struct TracedSeries {
    Tape expand;
    Tape finish;
    Tape refine;
};

/// The tapes are empty if they would have more than about `most_steps`.
TracedSeries trace_series(SeriesRules rules, std::span<const int> flows, std::span<const int> surfaces, int order,
                          int most_steps);

}  // namespace saltus::detail
