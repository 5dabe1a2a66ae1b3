#pragma once

#include "hybrid/stepping/odeint_stages.hpp"

namespace saltus::detail {

/// Any explicit Runge-Kutta method. Odeint takes the step, either at run time or compiled into a StepKernel.
class RungeKutta final : public Stepper {
public:
    /// The tableau must outlive the stepper.
    RungeKutta(const Tableau& tableau, const StepperSetup& setup);

    double attempt(const Attempt& step) override;
    const double* end_state() const override { return work_.data() + layout_.end_state(); }
    const double* end_rate() const override { return has_end_rate_ ? work_.data() + layout_.end_rate() : nullptr; }
    void interpolant(Segment& out) override;
    bool box(double* centre, double* radius) override;
    const double* surface_bounds() const override { return has_bounds_ ? work_.data() + layout_.bounds() : nullptr; }
    int error_order() const override { return tableau_.error_order; }

    /// The flow at one stage of the last attempt.
    double* stage(int i) { return work_.data() + layout_.stage(i); }

private:
    double attempt_with_odeint(const Attempt& step);
    double weighted_error(const Vector& weights);

    /// scratch = sum(weights[i] * (k_i - k_0)). Differences keep the rounding error of large weights small.
    void combine(const Vector& weights);

    const Tableau& tableau_;
    System& system_;
    Tolerance tolerance_;
    bool fixed_step_;
    StepLayout layout_;
    StepKernel kernel_;
    std::unique_ptr<OdeintStages> odeint_;
    Vector work_;
    Vector scratch_;
    double end_ = 0;
    bool has_end_rate_ = false;
    bool has_bounds_ = false;
};

}  // namespace saltus::detail
