#pragma once

// Which parts of a scenario its motion depends on, from the expression graph.

#include "engine/scenario/compile.hpp"

namespace saltus::detail {

/// The states that count for an orbit or an exponent, as indices into Structure::variables. It leaves out those that
/// nothing reads except to add to themselves, those that only such states read, and those that are `ignored`, where
/// an array stands for its entries. Throws Error for a name that is no state.
std::vector<int> returning_states(const Compiled& compiled, const std::vector<std::string>& ignored);

/// These states, and all others that they or the guards read. The others can only be ones that were ignored.
std::vector<int> states_behind(const Compiled& compiled, const std::vector<int>& states);

/// The states that only jump, and that every reset sets to `t` plus something: they note a time.
std::vector<int> time_stamps(const Compiled& compiled);

/// Whether a transition can change the course of these states: it changes a mode, or resets something that they read.
std::vector<bool> acting_transitions(const Compiled& compiled, const std::vector<int>& states);

/// Whether the course of these states depends on `t`, on a recording or on an `every`. A timer is not a clock, and an
/// `at` is soon over.
bool is_forced(const Compiled& compiled, const std::vector<int>& states);

}  // namespace saltus::detail
