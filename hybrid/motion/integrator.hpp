#pragma once

#include "hybrid/motion/headway.hpp"
#include "hybrid/motion/history.hpp"
#include "hybrid/motion/method_choice.hpp"

namespace saltus::detail {

/// Takes steps from the run's state. A step is first tried, then accepted, and then the state moves along it,
/// all at once or in parts. Locators drive it.
class Integrator {
public:
    Integrator(Run& run, Field& field, History& history);

    void begin();

    /// The flow at the run's state.
    const double* rate() {
        if (!rate_known_) {
            run_.complete();
            field_.rates(run_.t, run_.y.data(), rate_.data());
        }
        rate_known_ = true;
        return rate_.data();
    }

    bool has_rate() const { return rate_known_; }
    bool has_finite_rate() { return rate_known_ || (rate_known_ = all_finite(rate(), count(rate_))); }

    /// The rate with which the state got here, at no evaluation if it can be had without.
    void arrival_rate(Vector& out);

    /// Tries steps until one is good enough. It ends at `limit` at the latest. False if steps shrink to nothing.
    bool try_step(double limit);

    /// Tries one step, whatever its error. False if it has no result.
    bool try_uncontrolled(double end) { return try_with(choice_.stepper(), end, rate()); }
    bool try_with(Stepper& stepper, double end, const double* first_rate) {
        return !std::isnan(attempt(stepper, end, first_rate));
    }

    void accept();
    void discard() { ++run_.stats.rejected; }

    /// Whether the step just tried passed an error test, and so may be refused for another error.
    bool is_controlled() const { return controlled_; }
    void refuse(double share) {
        discard();
        plan_step(share);
    }
    /// Makes the next step that share of the current one.
    void plan_step(double share) {
        step_ = share * (end_ - start_);
        may_grow_ = false;
    }

    /// The step just tried has run into the corner of a root. Returns whether the next try is by another method.
    bool meet_corner() {
        if (!choice_.meet_corner()) return false;
        adopt_method();
        return true;
    }

    double start() const { return start_; }
    double end() const { return end_; }
    const double* end_state() const { return kept_ ? end_state_.data() : stepper_->end_state(); }
    Stepper& stepper() { return *stepper_; }
    const Segment& segment();
    /// A surface along the current step, if the method has that at hand.
    bool polygon(int surface, Polygon& out) { return has_polygons_ && stepper_->polygon(surface, out); }
    bool has_series() const { return has_polygons_ && choice_.uses_series(); }

    /// Moves the state to the step's end, or to a point on the way.
    void finish();
    void move_to(double theta);

    /// Whether the state lies inside a step that is still good, and where.
    bool is_inside() const { return inside_; }
    double theta() const { return theta_; }

    /// Copies what is needed of the current step out of the stepper.
    void keep();
    bool is_kept() const { return kept_; }

    /// Makes another step the one that the state last moved along.
    void substitute(const Segment& step);

    /// Whether the next step is likely to be a series.
    bool expects_series() { return choice_.uses_series() && !inside_ && field_.begin_series(0) != nullptr; }
    /// The caller follows the step just accepted by itself, and moves the state.
    void hand_over() { rate_known_ = segment_known_ = has_polygons_ = controlled_ = false; }

    /// The state or the flow changed a little: the rate is out of date.
    void touch() { rate_known_ = false; }

    /// The state or the flow jumped: nothing cached is good.
    void restart(bool keep_rate = false);

    /// After steps have shrunk to nothing and an event has been found there: starts afresh.
    void recover() {
        segment_known_ = false;
        step_ = 0;
        restart(true);
    }

    /// After steps have shrunk to nothing just short of the limit, where the flow may be 0 / 0: goes there in a
    /// straight line. False if that is too far.
    bool glide_to(double limit);

    std::string_view method_name() const { return choice_.name(); }
    bool is_implicit() const { return choice_.is_implicit(); }

    // A caller may take steps by itself: it plans them, places the state after each, and has them adopted.

    /// The method that would take the next step, if that is compiled whole. Otherwise null.
    RungeKutta* compiled_method() { return choice_.is_watching_corners() ? nullptr : choice_.stepper().compiled(); }
    const Controller& controller() const { return controller_; }

    /// Plans the first of at most so many attempts, which end at `limit` at the latest.
    /// False if the next attempt needs the care of try_step.
    [[gnu::always_inline]] bool plan(StepControl<double>& control, double limit, std::uint64_t most);

    /// Sets the state and its rate, whose entries lie `stride` apart. Without `has_rate`, the rate means nothing.
    template <int stride = 1>
    void place(const double* y, const double* rate, int size, bool has_rate) {
        for (std::ptrdiff_t i = 0; i < size; ++i) {
            run_.y[i] = y[stride * i];
            rate_[i] = rate[stride * i];
        }
        rate_known_ = has_rate;
    }

    /// Takes the attempts that `control` has counted as its own. The state must be in place.
    void adopt(const StepControl<double>& control, Stepper& method, int evaluations_each);

    /// Why try_step gave up.
    std::string explain_stall() {
        rate();
        return headway_.explain_stall(rate_);
    }

    bool is_at_corner() const { return choice_.is_at_corner(); }

    void persist(Archive& archive);

private:
    /// In steps. Measuring the unknowns' gains costs about one, and is also done after each rejection and each event.
    static constexpr int oldest_gains = 16;

    double attempt(Stepper& stepper, double end, const double* first_rate);
    double attempt_with_delays(const Attempt& step);
    double first_step();
    void adopt_method();
    void polish_unknowns();
    void expand_series();

    Run& run_;
    Field& field_;
    History& history_;
    MethodChoice choice_;
    Headway headway_;
    Controller controller_;
    Trend<double> trend_{};
    Stepper* stepper_;
    Segment segment_;
    Vector rate_;
    Vector end_state_;
    Vector end_rate_;
    Vector scratch_;
    double start_ = 0;
    double end_ = 0;
    double theta_ = 1;
    double error_ = 0;
    double step_ = 0;  // the next one to try
    int gains_age_ = 0;
    bool controlled_ = false;
    bool may_grow_ = false;      // a series may take a longer step than `step_`
    bool has_polygons_ = false;  // the stepper still has the current step
    bool rate_known_ = false;
    bool segment_known_ = false;
    bool kept_ = false;  // the step's end is copied out of the stepper
    bool kept_rate_ = false;
    bool inside_ = false;
};

// These two are inline since the fast path calls them at each of its starts, and at each step that is recorded.

inline bool Integrator::plan(StepControl<double>& control, double limit, std::uint64_t most) {
    const Settings& settings = run_.settings;
    const bool fixed = settings.step > 0;
    const int allowed = std::min(headway_.attempts_before_look(), choice_.steps_before_review());
    if (inside_ || headway_.is_troubled() || allowed <= 0) return false;
    control = {.start = settings.start,
               .span = settings.span,
               .longest = fixed ? settings.step : settings.max_step,
               .limit = limit,
               .t = run_.t,
               .h = 0,
               .end = 0,
               .before = start_,
               .step = step_,
               .time_scale = run_.workplace.time_scale,
               .trend = trend_,
               .attempts_left = static_cast<double>(static_cast<int>(std::min<std::uint64_t>(allowed, most))),
               .steps = 0,
               .rejections = 0};
    control.plan(fixed);
    return control.can_go_on() && has_finite_rate();
}

inline void Integrator::adopt(const StepControl<double>& control, Stepper& method, int evaluations_each) {
    const int steps = static_cast<int>(control.steps);
    const int rejections = static_cast<int>(control.rejections);
    run_.stats.steps += steps;
    run_.stats.rejected += rejections;
    run_.workplace.flow_evals += static_cast<std::uint64_t>(steps + rejections) * evaluations_each;
    headway_.count_attempts(steps + rejections);
    step_ = control.step;
    trend_ = control.trend;
    if (steps == 0) return;
    choice_.count_steps(steps);
    run_.workplace.time_scale = control.time_scale;
    run_.t = end_ = control.t;
    start_ = control.before;
    stepper_ = &method;
    theta_ = 1;
    segment_known_ = kept_ = controlled_ = has_polygons_ = false;
    may_grow_ = true;
}

}  // namespace saltus::detail
