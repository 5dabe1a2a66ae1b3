#pragma once

// A comparison as text: for a person, and for scripts.

#include "engine/compare/compare.hpp"

namespace saltus::detail {

std::string describe_reference(const Comparison& comparison);
std::string describe_cheapest(const Comparison& comparison);
/// "rk4, step 0.01" or "dopri5, tolerance 1e-06".
std::string describe_stepping(const Cell& cell);

/// With a header row, and rounded. An error that the reference cannot resolve is written "<" and that limit.
std::vector<std::vector<std::string>> comparison_rows(const Comparison& comparison);

std::string comparison_csv(const Comparison& comparison);
std::string comparison_json(const Comparison& comparison);

}  // namespace saltus::detail
