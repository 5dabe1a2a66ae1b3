#pragma once

#include "engine/codegen/tape.hpp"
#include "hybrid/automaton/instant_kernel.hpp"

namespace saltus::detail {

class Code;

/// The tape of an InstantKernel. It rounds exactly as the model's separate functions do.
Tape trace_instant(const Code& code, std::span<const Probe> probes);

}  // namespace saltus::detail
