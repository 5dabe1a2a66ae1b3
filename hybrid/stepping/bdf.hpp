#pragma once

#include <memory>

#include "hybrid/stepping/stepper.hpp"

namespace saltus::detail {

/// A bdf whose steps are limited by another's. It looks for a better order only when its error comes near the
/// tolerance, since it could not use a longer step.
std::unique_ptr<Stepper> make_led_bdf(const StepperSetup& setup);

}  // namespace saltus::detail
