#pragma once

#include <complex>

#include "hybrid/stepping/methods.hpp"

namespace saltus::detail {

/// Measures a method by running it on y' = lambda y with a fixed step, where z = h lambda.
class StabilityProbe {
public:
    /// `order` is for bdf and taylor. With a tableau, the method is ignored.
    StabilityProbe(const Method* method, const Tableau* tableau, int order = 0);
    ~StabilityProbe();

    /// The factor by which the solution grows in one step, in the long run.
    double growth(std::complex<double> z);
    bool is_stable(std::complex<double> z) { return growth(z) <= 1 + 1e-9; }

    /// The end of the stable interval on the negative real axis, or -infinity.
    double real_limit();

private:
    class TestEquation;
    std::unique_ptr<TestEquation> equation_;
    std::unique_ptr<Stepper> stepper_;
    int steps_;
    int series_order_;
};

}  // namespace saltus::detail
