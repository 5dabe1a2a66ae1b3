#pragma once

// Where steps begin and end. One run, and many in vector lanes, follow these same formulas.

#include "hybrid/stepping/controller.hpp"

namespace saltus::detail {

/// Times this close to t are the same instant. Clock ticks are sums from `start`, and carry its rounding.
template <class Real>
Real instant_length(Real t, Real start) {
    return 4 * epsilon * larger(magnitude(t), magnitude(start));
}

/// The point of a fixed step's grid that follows t, unless the limit comes first.
template <class Real>
Real within_grid(Real t, Real limit, Real start, Real step) {
    const Real now = t + instant_length(t, start);
    const Real n = whole_part((now - start) / step) + 1;
    const Real point = unless(start + n * step > now, start + n * step, [&] { return start + (n + 1) * step; });
    return select(limit <= point + instant_length(point, start), limit, point);
}

/// A step stretches a little to reach the limit, and so leaves no sliver.
template <class Real>
Real end_of_step(Real t, Real h, Real limit, Real longest, Real instant) {
    return unless(t + smaller(1.02 * h, longest) + instant < limit, t + h, [&] { return limit; });
}

/// A step that a limit cut short says little about how long the next can be.
template <class Real>
Real step_after(Real taken, Real planned, Real proposed) {
    return unless(taken >= 0.9 * planned || proposed < taken, proposed, [&] { return larger(proposed, planned); });
}

/// All that plain steps need and change, apart from the state itself. It has no member of any other type.
template <class Real>
struct StepControl {
    Real start;  ///< Of the run, as is the span.
    Real span;
    Real longest;  ///< With a fixed step, that step.
    Real limit;

    Real t;
    Real h;       ///< The step that is planned...
    Real end;     ///< ...and where it ends.
    Real before;  ///< Where the last step began.
    Real step;    ///< The one that the controller wants.
    Real time_scale;
    Trend<Real> trend;

    Real attempts_left;
    Real steps;
    Real rejections;

    void plan(bool fixed) {
        h = fixed ? longest : smaller(step, longest);
        end = end_of_step(t, h, fixed ? within_grid(t, limit, start, longest) : limit,
                          fixed ? number(t, infinity) : longest, instant());
    }

    Real instant() const { return instant_length(t, start); }
    auto has_landed() const { return limit <= t + instant(); }
    auto can_go_on() const { return attempts_left > 0 && h > 4 * instant() + 1e-40 * span && !has_landed(); }

    /// Whether an attempt that has failed needs no more than a shorter step.
    auto can_reject(Real error) const { return error > 0 && end - t >= 0.5 * h; }

    void reject(const Controller& controller, Real error) {
        step = smaller(controller.after_rejection(error, end - t, trend), 0.9 * h);
        attempts_left = attempts_left - 1;
        rejections = rejections + 1;
    }

    void accept(const Controller& controller, Real error, bool fixed) {
        if (!fixed) {
            step = step_after(end - t, step, controller.after_acceptance(error, end - t, step, trend));
            time_scale = smaller(step, span);
        }
        before = std::exchange(t, end);
        attempts_left = attempts_left - 1;
        steps = steps + 1;
    }
};

}  // namespace saltus::detail
