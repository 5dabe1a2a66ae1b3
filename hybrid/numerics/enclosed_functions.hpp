#pragma once

#include "hybrid/numerics/enclosure.hpp"

/// Elementary functions of Taylor models. Where the argument may leave the function's domain, or meet a pole or a
/// branch cut, the remainder is infinite. Where subdividing cannot help with that, the noise is infinite too.
namespace saltus::detail::enclosed {

Enclosure sin(const Enclosure& x);
Enclosure cos(const Enclosure& x);
Enclosure sinh(const Enclosure& x);
Enclosure cosh(const Enclosure& x);
Enclosure tanh(const Enclosure& x);
Enclosure exp(const Enclosure& x);
Enclosure log(const Enclosure& x);
Enclosure pow(const Enclosure& x, double exponent);
Enclosure positive_part(const Enclosure& x);
Enclosure cbrt(const Enclosure& x);
Enclosure asinh(const Enclosure& x);
Enclosure acosh(const Enclosure& x);
Enclosure atanh(const Enclosure& x);
Enclosure expm1(const Enclosure& x);
Enclosure log1p(const Enclosure& x);
Enclosure erf(const Enclosure& x);
Enclosure atan(const Enclosure& x);
Enclosure asin(const Enclosure& x);
Enclosure atan2(const Enclosure& y, const Enclosure& x);

}  // namespace saltus::detail::enclosed
