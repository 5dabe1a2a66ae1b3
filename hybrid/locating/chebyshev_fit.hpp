#pragma once

#include "hybrid/numerics/enclosure.hpp"

namespace saltus::detail {

/// Fits a function that can only be sampled. The result looks like a bound, but is an estimate: a spike that falls
/// between all the samples is not seen.
namespace chebyshev {

constexpr int nodes = Enclosure::max_degree + 1;
using Samples = std::array<double, nodes>;

/// Where to sample, in [-1, 1].
double node(int k);

/// `noise` is what is known of the samples' rounding error.
Enclosure fit(const Samples& samples, double noise);

}  // namespace chebyshev

}  // namespace saltus::detail
