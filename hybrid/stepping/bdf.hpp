#pragma once

#include <memory>

#include "hybrid/stepping/stepper.hpp"

namespace saltus::detail {

/// A bdf whose steps are limited by another's. Once at its highest order, it looks for a better one only when its error
/// comes near the tolerance, since it could not use a longer step.
std::unique_ptr<Stepper> make_led_bdf(const StepperSetup& setup);

}  // namespace saltus::detail
