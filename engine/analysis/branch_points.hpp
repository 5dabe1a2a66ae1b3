#pragma once

#include "engine/analysis/orbit_search.hpp"

namespace saltus::detail {

/// From a prediction, Newton's method needs three or four. One that needs many more is too far off.
constexpr int most_corrector_shots = 12;

/// An orbit on a branch, with the way that the branch goes on. That is in the user's units.
struct BranchNode : FoundOrbit {
    Eigen::VectorXd tangent;

    double value_slope() const { return tangent[section.value_index()]; }
};

/// The bifurcations between two neighbours on a smooth piece of a branch, in order. They share a section.
std::vector<Bifurcation> bifurcations_between(ReturnMap& map, const BranchNode& from, const BranchNode& to);

/// Marks the period doubling at which a branch meets the orbit that it came from, and so ends.
constexpr std::string_view period_halves = "the branch joins an orbit of half its period";

}  // namespace saltus::detail
