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

/// A surface's coefficients in theta, and their rounding error.
struct TracedPolynomial {
    std::vector<Term> powers;
    Term noise;
};

/// The coefficients in theta of each state.
using Curves = std::vector<std::vector<Term>>;

/// Whether it moves, and is affine in the states and t.
bool is_affine(Term surface);

/// An affine function of polynomials is a polynomial of their degree, so it needs no Taylor models.
/// Both give nothing if the surface is not affine in the states and t.
std::optional<TracedPolynomial> trace_polynomial(Term surface, Term t, Term h, const Curves& curves);
std::optional<TracedSurface> trace_surface(Term surface, Term t, Term h, const Curves& curves);

/// The centres and then the radii of the surfaces, over a box of the states and the time from t to t + h.
std::vector<int> trace_bounds(std::span<const int> surfaces, Term t, Term h, const std::vector<Term>& centres,
                              const std::vector<Term>& radii);

}  // namespace saltus::detail
