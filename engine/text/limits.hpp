#pragma once

#include <cstddef>

/// Far above real use, and low enough that a refusal comes quickly and in little memory.
namespace saltus::detail::limits {

constexpr std::size_t scenario_bytes = std::size_t{16} << 20U;
constexpr std::size_t table_bytes = std::size_t{512} << 20U;
constexpr int nesting = 200;
constexpr std::size_t expression_tokens = 1'000'000;
constexpr int unknowns_beside_diodes = 2'000;  ///< Their matrix is dense.
constexpr int graph_nodes = 4'000'000;
/// What arrays, loops, functions and parts may add to the numbers, names and operators that are written.
constexpr std::size_t expansion = 6'000'000;
constexpr std::size_t array_entries = 1'000'000;
constexpr std::size_t parts = 100'000;
constexpr std::size_t component_files = 1'000;
constexpr std::size_t variables = 200'000;
constexpr std::size_t transitions = 100'000;
constexpr std::size_t modes = 100'000;
constexpr std::size_t modes_of_an_automaton = 10'000;
constexpr double sweep_runs = 1e12;

}  // namespace saltus::detail::limits
