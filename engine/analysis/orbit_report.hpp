#pragma once

#include "engine/analysis/orbit.hpp"

namespace saltus::detail {

/// The first orbit, and with a branch also its points and all its orbits.
std::string orbit_json(const OrbitResult& result);
/// For a person. It is empty if no orbit was found.
std::string orbit_text(const OrbitResult& result, const Compiled& compiled);
/// A row for each orbit, under a header.
std::string branch_csv(const OrbitResult& result);

}  // namespace saltus::detail
