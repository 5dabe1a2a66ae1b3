#pragma once

#include "engine/analysis/orbit_newton.hpp"

namespace saltus::detail {

/// In units of the noise: two returns that are this close are the same point.
constexpr double same_point = 1e3;

struct FoundOrbit {
    Section section;
    Shot shot;
    Tour tour;
    Orbit orbit;
};

/// Goes round a fixed point of the return map, and throws OrbitFault unless it is a periodic orbit.
FoundOrbit confirm_orbit(ReturnMap& map, const Section& section, Shot shot);

/// Tries Newton's method from the first return, and then from ever later ones of the same run.
/// Throws OrbitFault, which says how far it got and what to try.
FoundOrbit find_orbit(ReturnMap& map);

}  // namespace saltus::detail
