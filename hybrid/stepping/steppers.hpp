#pragma once

#include <memory>

#include "hybrid/stepping/stepper.hpp"

namespace saltus::detail {

std::unique_ptr<Stepper> make_prk24(const StepperSetup& setup);
std::unique_ptr<Stepper> make_nprk34(const StepperSetup& setup);
std::unique_ptr<Stepper> make_nakashima1(const StepperSetup& setup);
std::unique_ptr<Stepper> make_nakashima2(const StepperSetup& setup);
std::unique_ptr<Stepper> make_rosenbrock4(const StepperSetup& setup);
std::unique_ptr<Stepper> make_bdf(const StepperSetup& setup);

/// Gives any method an error estimate, by comparing one step with two half steps. It advances with the halves.
std::unique_ptr<Stepper> make_step_doubling(std::unique_ptr<Stepper> whole, std::unique_ptr<Stepper> halves, int order,
                                            bool stiff, const StepperSetup& setup);

}  // namespace saltus::detail
