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
    const double* surface_bounds() const override {
        return held_ != nullptr ? work_.data() + layout_.bounds() : nullptr;
    }
    bool enclose_whole(int surface, Enclosure& out) const override;
    int error_order() const override { return tableau_.error_order; }

    RungeKutta* compiled() override { return kernel_.function != nullptr ? this : nullptr; }

    const Tableau& tableau() const { return tableau_; }
    const StepLayout& layout() const { return layout_; }
    bool gives_end_rate() const { return has_end_rate_; }
    int evaluations() const { return layout_.stages - (has_end_rate_ ? 0 : 1); }

    /// Returns the array that StepLayout describes.
    const double* run_kernel(const Attempt& step, const double* held) {
        end_ = step.end;
        held_ = held;
        has_curve_ = false;
        work_[StepLayout::t] = step.t;
        work_[StepLayout::h] = step.h();
        kernel_.function(step.y, held, step.rate, work_.data(), kernel_.scratch);
        return work_.data();
    }
    void add_curve();
    /// Says that the kernel has made the next attempt already.
    void mark_prepared() { prepared_ = true; }
    /// The same for an attempt in a vector lane, whose entries are `Stride` apart.
    template <std::ptrdiff_t Stride>
    void adopt(const double* lane, bool with_curve) {
        copy_strided<Stride, 1>(lane, StepLayout::y, work_.data());
        copy_strided<Stride, 1>(lane + Stride * layout_.end_rate(), layout_.size, work_.data() + layout_.end_rate());
        const int first = layout_.end_state();
        copy_strided<Stride, 1>(lane + Stride * first, layout_.end() - first, work_.data() + first);
        prepared_ = true;
        has_curve_ = with_curve;
    }
    bool is_prepared() const { return prepared_; }

private:
    double* stage(int i) { return work_.data() + layout_.stage(i); }
    void find_curve();
    void use_hermite(Segment& out, int state);
    bool has_run_away(const double* curve, int state);
    double attempt_with_odeint(const Attempt& step);
    double error();

    /// scratch = sum(weights[i] * (k_i - k_0)). Differences keep the rounding error of large weights small.
    void combine(const Vector& weights);

    const Tableau& tableau_;
    System& system_;
    Tolerance tolerance_;
    bool fixed_step_;
    StepKernel kernel_;
    StepLayout layout_;
    std::unique_ptr<OdeintStages> odeint_;
    Vector work_;
    Vector scratch_;
    Vector fine_error_;
    double end_ = 0;
    const double* held_ = nullptr;  // null if the last attempt was not the kernel's
    bool has_end_rate_;
    bool prepared_ = false;
    bool has_curve_ = false;
};

}  // namespace saltus::detail
