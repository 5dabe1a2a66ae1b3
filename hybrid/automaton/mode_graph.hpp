#pragma once

#include "hybrid/automaton/structure.hpp"

namespace saltus::detail {

std::vector<std::vector<int>> transitions_by_automaton(const Structure& model);

/// The modes of an automaton that no chain of its transitions leads to from its initial one.
std::vector<int> unreachable_modes(const Structure& model, int automaton, std::span<const int> transitions);

/// The sets of transitions that lead round in a circle, among these of one automaton.
std::vector<std::vector<int>> transition_cycles(const Structure& model, int automaton,
                                                std::span<const int> transitions);

/// Groups of nodes that need one another, each after all the groups that it needs.
std::vector<std::vector<int>> dependency_order(const std::vector<std::vector<int>>& needs);

/// A shortest circle through `node`, which must be on one. It starts with `node`.
std::vector<int> circle_through(const std::vector<std::vector<int>>& needs, int node);

/// The equations that are left without an unknown of their own, when as many as possible are given one.
std::vector<int> unmatched_equations(const std::vector<std::vector<int>>& unknowns_of);

std::string to_dot(const Structure& model);

}  // namespace saltus::detail
