#pragma once

// Where steps begin and end. One run, and many in vector lanes, follow these same formulas.
//
// A step from t is planned as h = min(step, longest), and ends at t + h, or at the limit if that is within a small
// stretch. The Controller judges it by its error, and proposes the next from the length that was taken:
//   rejected:  step = min(proposed, least_shrink * h)
//   accepted:  step = proposed, or max(proposed, step) if the limit cut it short and its error left room to grow.
// A fixed step ends on the grid start + n * step, so that rounding errors do not add up.

#include "hybrid/stepping/controller.hpp"

namespace saltus::detail {

namespace step_limits {

/// In epsilons of t. Two sums that mean the same time can each be off by a couple of roundings.
constexpr double roundings_an_instant = 4;
/// A step may grow by this factor to reach its limit. The controller's margin of safety covers that.
constexpr double most_stretch = 1.02;
/// A step under this share of the planned one was cut short by a limit, and not by rounding.
constexpr double cut_short = 0.9;
/// A retry is at most this share of the planned step, so that it cannot stretch to the same end again.
constexpr double least_shrink = 0.9;
/// In instants. A step as short as this is mostly the rounding of t, and is left to the general loop.
constexpr double shortest_plain = 4;
/// In instants. The length of a shorter step is too coarsely rounded to choose it on purpose.
constexpr double shortest_chosen = 16;
/// In instants. A step that is longer has a length good to three digits, and room to be cut several times.
constexpr double well_resolved = 1e3;
/// Of the span. It ends the shrinking near t = 0, where an instant has no length.
constexpr double vanishing = 1e-40;
/// Of the planned step. A shorter attempt may be a sliver before the limit, which the general loop must judge.
constexpr double least_to_reject = 0.5;

}  // namespace step_limits

/// Times this close to t are the same instant. Clock ticks are sums from `start`, and carry its rounding.
template <class Real>
Real instant_length(Real t, Real start) {
    return step_limits::roundings_an_instant * epsilon * larger(magnitude(t), magnitude(start));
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
    return unless(t + smaller(step_limits::most_stretch * h, longest) + instant < limit, t + h, [&] { return limit; });
}

/// A step that a limit cut short says little about how long the next can be.
template <class Real>
Real step_after(Real taken, Real planned, Real proposed) {
    return unless(taken >= step_limits::cut_short * planned || proposed < taken, proposed,
                  [&] { return larger(proposed, planned); });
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
    auto can_go_on() const {
        return attempts_left > 0 && h > step_limits::shortest_plain * instant() + step_limits::vanishing * span &&
               !has_landed();
    }

    /// Whether an attempt that has failed needs no more than a shorter step.
    auto can_reject(Real error) const { return error > 0 && end - t >= step_limits::least_to_reject * h; }

    void reject(const Controller& controller, Real error) {
        step = smaller(controller.after_rejection(error, end - t, trend), step_limits::least_shrink * h);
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
