#pragma once

#include "hybrid/stepping/series_kernel.hpp"
#include "hybrid/stepping/stepper.hpp"

namespace saltus::detail {

/// The order that costs least at a tolerance.
int taylor_order(const Tolerance& tolerance, bool is_clocked = false);

/// Steps along the solution's own Taylor series, as series_kernel.hpp describes.
class Taylor final : public Stepper {
public:
    Taylor(SeriesKernel kernel, int order, const StepperSetup& setup);

    /// Makes the series for the next attempt, in a unit of about one step. Returns the longest step that meets the
    /// tolerance, or NaN if the flow has no series here.
    double expand(double t, const double* y, double unit);

    void restart() override { is_expanded_ = false; }
    double attempt(const Attempt& step) override;
    const double* end_state() const override { return work_.data() + layout_.end_state(); }
    const double* end_rate() const override { return work_.data() + layout_.end_rate(); }
    void interpolant(Segment& out) override;
    const double* surface_bounds() const override {
        return layout_.surfaces > 0 ? work_.data() + layout_.bounds() : nullptr;
    }
    bool polygon(int surface, Polygon& out) override;

    /// As Method::stable_reach. The line fits the roots of |sum (-x)^k / k!| = 1.
    double stable_reach() const { return 0.375 * layout_.order + 1.3; }

private:
    SeriesKernel kernel_;
    System& system_;
    SeriesLayout layout_;
    Vector work_;
    const double* held_ = nullptr;
    bool fixed_step_;
    bool is_expanded_ = false;
    bool is_refined_ = false;
};

}  // namespace saltus::detail
