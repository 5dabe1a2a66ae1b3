#pragma once

#include <asmjit/x86.h>

#include "engine/codegen/tape.hpp"

namespace saltus::detail {

/// Writes a tape as an x86-64 function for 1, 4 or 8 lanes. Returns the entries of scratch that it needs, or -1.
int emit_x86(const Tape& tape, int lanes, asmjit::CodeHolder& code);

}  // namespace saltus::detail
