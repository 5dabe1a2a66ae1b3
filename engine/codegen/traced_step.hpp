#pragma once

#include "engine/codegen/tape.hpp"
#include "hybrid/stepping/step_kernel.hpp"

namespace saltus::detail {

struct TracedStep {
    Tape step;   ///< The step, its error, and the bounds of the surfaces over it.
    Tape curve;  ///< Its interpolant, and the affine surfaces along that.
};

/// Runs Odeint's stepper once on terms instead of numbers. What it records, with the flow written into each stage,
/// is a StepKernel.
/// The tapes are empty for a tableau that is not traced, or if they would be longer than `most_steps`.
TracedStep trace_step(Graph graph, std::span<const int> flows, std::span<const int> surfaces, const Tableau& tableau,
                      bool fixed_step, int most_steps);

}  // namespace saltus::detail
