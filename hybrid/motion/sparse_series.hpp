#pragma once

#include "hybrid/motion/field.hpp"

namespace saltus::detail {

/// A SeriesKernel for a model that is too large to compile its series whole. It works from the run's LocalEquations,
/// and follows held surfaces too.
SeriesKernel make_sparse_series(Run& run, Field& field);

}  // namespace saltus::detail
