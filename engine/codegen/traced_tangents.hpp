#pragma once

#include "engine/codegen/tape.hpp"
#include "hybrid/automaton/varied_equations.hpp"

namespace saltus::detail {

/// For a load of y or `held`, that of its entry in the direction that begins at `first` in `auxiliary`. Else zero.
Term entry_of_tangent(Term leaf, int size_of_y, int first);

struct TracedTangents {
    Tape tape;
    int work_size = 0;
};

/// A TangentSeries for all the tangents of that shape. Its tape is empty if it would have more than about `most_steps`.
/// Unless it is `for_lanes`, it uses vectors for its long sums.
TracedTangents trace_tangents(const Tape& flow, const TangentSeries::Shape& shape, int most_steps, bool for_lanes);

}  // namespace saltus::detail
