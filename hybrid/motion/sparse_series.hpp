#pragma once

#include "hybrid/automaton/local_equations.hpp"
#include "hybrid/motion/run.hpp"

namespace saltus::detail {

/// A SeriesKernel for a model that is too large to compile its series whole. It works from the run's LocalEquations.
SeriesKernel make_sparse_series(Run& run);

}  // namespace saltus::detail
