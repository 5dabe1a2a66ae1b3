// Two stiff switches that follow a sine, with their answers. Each holds its argument far below the tolerance.

#pragma once

namespace saltus::detail::coupled {

/// y' = gain * max(sin(t) - y, 0) - leak * y, from y = 0.
struct PeakDetector {
    double gain;
    double leak;

    double at(double t) const;
};

/// y' = clamp((sin(t) - y) / lag, -limit, limit).
struct RateLimiter {
    double lag;
    double limit;
    double initial;

    /// The answer with no lag: ramps, and stretches on the sine.
    double ideal_at(double t) const;

    /// A bound on the difference. The real limiter is the ideal one with lag * y' taken from its input, and the ideal
    /// one moves by no more than its input does.
    double lag_error() const { return lag * limit; }
};

}  // namespace saltus::detail::coupled
