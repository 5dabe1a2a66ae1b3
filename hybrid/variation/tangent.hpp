#pragma once

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// A direction in which a run is differentiated. An empty vector stands for zeros.
struct Tangent {
    Vector y{};       ///< At a fixed time. The entries of the unknowns follow from the others.
    Vector held{};    ///< Parameters, inputs, states that only jump, and the times of clocks.
    Vector timers{};  ///< For each transition, how the end of its `after` moves, if that is running.
    double start = 0;
    double stop = 0;
};

}  // namespace saltus::detail
