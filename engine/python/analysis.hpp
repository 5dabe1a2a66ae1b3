#pragma once

#include <nanobind/nanobind.h>

namespace saltus::detail {

/// Adds orbit, lyapunov, linearize and fit.
void define_analysis(nanobind::module_& module);

}  // namespace saltus::detail
