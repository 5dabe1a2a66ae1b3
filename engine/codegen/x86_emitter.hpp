#pragma once

#include <asmjit/x86.h>

#include "engine/codegen/tape.hpp"

// asmjit 1.18 renamed its functions.
#if ASMJIT_LIBRARY_VERSION >= 0x011200
#define SALTUS_RENAMED(before, after) after
#else
#define SALTUS_RENAMED(before, after) before
#endif

namespace saltus::detail {

/// Writes a tape as an x86-64 function for 1, 4 or 8 lanes. Returns the entries of scratch that it needs, or -1.
int emit_x86(const Tape& tape, int lanes, asmjit::CodeHolder& code);

}  // namespace saltus::detail
