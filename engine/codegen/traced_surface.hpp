#pragma once

#include <optional>

#include "engine/expression/graph.hpp"

namespace saltus::detail {

/// A surface along a step, in the forms that StepLayout describes.
struct TracedSurface {
    std::vector<Term> enclosure;
    Term hull_centre;
    Term hull_radius;
};

/// An affine function of polynomials is a polynomial of their degree, so it needs no Taylor models.
/// `curves` has the coefficients in theta of each state. Nothing if the surface is not affine in the states and t.
std::optional<TracedSurface> trace_surface(Term surface, Term t, Term h, const std::vector<std::vector<Term>>& curves);

}  // namespace saltus::detail
