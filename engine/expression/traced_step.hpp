#pragma once

#include "engine/expression/tape.hpp"
#include "hybrid/stepping/step_kernel.hpp"

namespace saltus::detail {

/// Runs Odeint's stepper once on terms instead of numbers. What it records, with the flow written into each stage,
/// is a StepKernel: the step, its error, and the bounds of the surfaces over it.
/// The tape is empty for a tableau that is not traced, or if it would be longer than `most_steps`.
Tape trace_step(Graph graph, std::span<const int> flows, std::span<const int> surfaces, const Tableau& tableau,
                bool fixed_step, int most_steps);

}  // namespace saltus::detail
