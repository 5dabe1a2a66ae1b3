#include "hybrid/motion/integrator.hpp"

namespace saltus::detail {

Integrator::Integrator(Run& run, Field& field, History& history)
    : run_(run),
      field_(field),
      history_(history),
      choice_(run, field),
      headway_(run, field),
      stepper_(&choice_.stepper()),
      segment_(field.size()),
      rate_(run.y),
      end_state_(run.y),
      end_rate_(run.y),
      scratch_(run.y) {}

void Integrator::begin() {
    // Of the span. It stands in for the size of a step until one has been taken.
    constexpr double usual_step = 1e-2;
    const Settings& settings = run_.settings;
    choice_.begin();
    adopt_method();
    restart();
    step_ = settings.first_step;
    start_ = end_ = run_.t;
    headway_.begin();
    segment_known_ = kept_ = may_grow_ = has_polygons_ = false;
    run_.workplace.time_scale = settings.step > 0
                                    ? settings.step
                                    : std::min(settings.max_step, settings.span > 0 ? usual_step * settings.span : 1);
}

void Integrator::adopt_method() {
    // With no last step, its error is taken as 1/16 of the tolerance, which makes the first growth cautious.
    constexpr double assumed_level = -4;
    controller_ = Controller(run_.settings.rule, choice_.error_order());
    trend_ = {.level = assumed_level, .step = 0, .rejected = 0};
}

void Integrator::restart(bool keep_rate) {
    rate_known_ &= keep_rate;
    trend_.step = 0;
    inside_ = false;
    gains_age_ = oldest_gains;
    const double longest = choice_.restart();
    if (longest == infinity) return;
    step_ = std::min(step_, std::max(longest, step_limits::shortest_chosen * run_.instant()));
    adopt_method();
}

void Integrator::arrival_rate(Vector& out) {
    if (segment_known_ && (inside_ || !rate_known_) && run_.t <= end_) segment_.rate_at(theta_, out.data());
    else std::copy_n(rate(), out.size(), out.begin());
}

// After the starting step of Hairer, Norsett and Wanner (Solving Ordinary Differential Equations I, II.4), but every
// term is a time taken from the problem, so the result scales with it. With norms in tolerances, one Euler step gives
//   speed = |f(t, y)|,   bending = |f(t + trial, y + trial f) - f(t, y)| / trial,   T = speed / bending.
// If each derivative is 1 / T of the one before, an error of order p is about speed T (h / T)^(p + 1), which is 1 at
//   h = T (speed T)^(-1 / (p + 1)).
// From rest that says nothing. Then h = bending^(-1/2), at which even Euler's method meets the tolerance.
double Integrator::first_step() {
    // Of the span, for a state that gives no time of its own. Short, so that the difference is a derivative.
    constexpr double longest_trial = 1e-3;
    // The trial moves the state by at most this share of itself, so that the flow is nearly linear over it.
    constexpr double trial_change = 0.01;
    // The higher derivatives and the method's error constant are only guessed.
    constexpr double safety = 0.5;
    // The trial says nothing of the flow far beyond its end.
    constexpr double most_trials = 10;
    const Tolerance& tolerance = run_.settings.tolerance;
    const double* y = run_.y.data();
    const double size = error_norm(tolerance, run_.y, y, y);
    const double speed = error_norm(tolerance, {rate(), rate_.size()}, y, y);
    double trial = longest_trial * run_.settings.span;
    if (size > 1 && speed > 0) trial = std::min(trial, trial_change * size / speed);
    scratch_ = run_.y;
    add_scaled(scratch_, trial, rate());
    field_.rates(run_.t + trial, scratch_.data(), end_rate_.data());
    add_scaled(end_rate_, -1, rate());
    const double bending = error_norm(tolerance, end_rate_, y, y) / trial;
    if (!(bending < infinity)) return trial;
    const double order = choice_.error_order();
    const double turning_time = bending > 0 ? speed / bending : infinity;
    const double by_order = turning_time < infinity && speed > 0
                                ? safety * turning_time * std::pow(speed * turning_time, -1 / (order + 1))
                                : 0;
    return std::min(most_trials * trial, std::max(by_order, 1 / std::sqrt(bending)));
}

double Integrator::attempt(Stepper& stepper, double end, const double* first_rate) {
    stepper_ = &stepper;
    start_ = run_.t;
    end_ = end;
    segment_known_ = kept_ = inside_ = controlled_ = false;
    has_polygons_ = true;
    const Attempt step{start_, end, run_.y.data(), first_rate};
    return history_.empty() ? stepper.attempt(step) : attempt_with_delays(step);
}

// With a lag shorter than the step, the step reads its own result. It is repeated until that settles.
double Integrator::attempt_with_delays(const Attempt& step) {
    // A shorter step contracts faster, so a slow iteration is given up for one.
    constexpr int most_repeats = 20;
    // In tolerances. What is left of the iteration is then small beside the step's own error.
    constexpr double settled = 0.02;
    history_.guess(step.t, step.y, step.rate);
    for (int repeat = 0; repeat < most_repeats; ++repeat) {
        const double error = stepper_->attempt(step);
        if (std::isnan(error)) return error;
        segment_known_ = false;
        const Segment& path = segment();
        const bool read_ahead = history_.read_ahead();
        history_.propose(path);
        if (!read_ahead) return error;
        add_scaled(scratch_, -1, end_state());
        if (repeat > 0 && error_norm(run_.settings.tolerance, scratch_, step.y, end_state()) < settled) return error;
        std::copy_n(end_state(), scratch_.size(), scratch_.begin());
    }
    return not_a_number;
}

// An implicit method leaves an unknown off its root by a tolerance that follows its gain. Where that has since shrunk,
// no step from there is short enough.
void Integrator::polish_unknowns() {
    if (run_.model.unknowns == 0 || !is_implicit() || choice_.is_at_corner() || field_.blends_equations()) return;
    scratch_ = run_.y;
    if (field_.plain().solve(run_.t, scratch_.data(), run_.held.data())) run_.y = scratch_;
}

void Integrator::expand_series() {
    // A series knows nothing of a feature that is far off, so the steps feel their way as those of other methods do.
    constexpr double most_growth = 8;
    const double reach = choice_.series().expand(run_.t, run_.y.data(), run_.workplace.time_scale);
    // A pole within the rounding of t ends the series, while a method that samples the flow may yet get by.
    if (!(reach > step_limits::well_resolved * run_.instant())) choice_.leave_series();
    else step_ = std::min(reach, std::exchange(may_grow_, false) ? most_growth * step_ : step_);
}

bool Integrator::try_step(double limit) {
    // A smooth flow seldom needs as many.
    constexpr int rejections_that_blame_the_start = 4;
    const Settings& settings = run_.settings;
    const bool fixed = settings.step > 0;
    if (!has_finite_rate()) return false;
    if (choice_.watch_corners()) adopt_method();
    if (fixed) {
        limit = within_grid(run_.t, limit, settings.start, settings.step);
        if (choice_.review(settings.step)) adopt_method();
    } else if (step_ == 0) {
        step_ = first_step();
    } else if (choice_.review(end_ - start_)) {
        adopt_method();
    }
    if (choice_.uses_series()) expand_series();
    const double shortest = run_.instant();
    double h = fixed ? settings.step : std::min(step_, settings.max_step);
    bool troubled = false;
    for (int rejections = 0;;) {
        h = std::max(h, shortest);
        const double end = end_of_step(run_.t, h, limit, fixed ? infinity : settings.max_step, shortest);
        const double taken = end - run_.t;

        if (run_.model.unknowns > 0 && (!fixed || is_implicit()) && ++gains_age_ > oldest_gains) {
            field_.measure_gains();
            gains_age_ = 0;
        }
        error_ = attempt(choice_.stepper(), end, rate_.data());
        headway_.note_attempt(taken, rate_);
        // A fixed step is split only if its result means nothing.
        if (fixed ? !std::isnan(error_) &&
                        (h <= step_limits::shortest_chosen * shortest || !stepper_->is_wild(run_.surface_count() > 0))
                  : controller_.passes(error_, taken)) {
            controlled_ = !fixed;
            return !headway_.is_crawling(troubled);
        }
        discard();
        gains_age_ = oldest_gains;
        if (std::isnan(error_) && meet_corner()) continue;
        if (++rejections == rejections_that_blame_the_start) polish_unknowns();
        step_ = std::min(fixed ? 0.5 * taken : controller_.after_rejection(error_, taken, trend_),
                         step_limits::least_shrink * h);
        troubled |= std::isnan(error_);
        if (h <= shortest || taken <= shortest || h < step_limits::vanishing * settings.span) return false;
        h = step_;
    }
}

void Integrator::accept() {
    ++run_.stats.steps;
    stepper_->accept();
    choice_.note_step();
    if (!controlled_) return;
    const double taken = end_ - start_;
    const double preferred = choice_.uses_series() ? std::min(step_, run_.settings.span) : stepper_->preferred_step();
    step_ = step_after(taken, step_,
                       preferred > 0 ? preferred : controller_.after_acceptance(error_, taken, step_, trend_));
    may_grow_ = true;
    run_.workplace.time_scale = std::min(step_, run_.settings.span);
}

const Segment& Integrator::segment() {
    if (!segment_known_) stepper_->interpolant(segment_);
    segment_known_ = true;
    return segment_;
}

void Integrator::keep() {
    if (kept_) return;
    segment();
    std::copy_n(stepper_->end_state(), end_state_.size(), end_state_.begin());
    const double* end_rate = stepper_->end_rate();
    kept_rate_ = end_rate != nullptr;
    if (kept_rate_) std::copy_n(end_rate, end_rate_.size(), end_rate_.begin());
    kept_ = true;
}

void Integrator::finish() {
    const double* state = end_state();
    const double* end_rate = kept_ ? (kept_rate_ ? end_rate_.data() : nullptr) : stepper_->end_rate();
    rate_known_ = end_rate != nullptr;
    const double* rate = rate_known_ ? end_rate : state;
    for (int i = 0; i < count(rate_); ++i) {
        run_.y[i] = state[i];
        rate_[i] = rate[i];
    }
    run_.t = end_;
    theta_ = 1;
    inside_ = false;
}

void Integrator::move_to(double theta) {
    // The next step may still be this many times the part used, so that a like event falls well inside it.
    constexpr double room = 2;
    keep();
    if (theta >= 1) return finish();
    // Only the part before the event was of use, so the step has not earned a longer successor.
    if (controlled_) step_ = std::min(step_, std::max(end_ - start_, room * run_.workplace.time_scale * theta));
    segment_.state_at(theta, run_.y.data());
    run_.t = std::max(start_, segment_.time_at(theta));
    theta_ = theta;
    rate_known_ = false;
    inside_ = !run_.settings.reached(end_, run_.t);
    if (inside_) return;
    run_.t = end_;
    choice_.stepper().restart();
}

void Integrator::substitute(const Segment& step) {
    segment_ = step;
    start_ = step.start();
    end_ = step.end();
    step.state_at(1, end_state_.data());
    segment_known_ = kept_ = true;
    kept_rate_ = controlled_ = has_polygons_ = false;
    if (!history_.empty()) history_.propose(step);
}

bool Integrator::glide_to(double limit) {
    const double h = limit - run_.t;
    const double* y = run_.y.data();
    if (!(h <= step_limits::shortest_chosen * run_.instant() &&
          h * error_norm(run_.settings.tolerance, {rate(), rate_.size()}, y, y) <= 1))
        return false;
    scratch_ = run_.y;
    add_scaled(scratch_, h, rate());
    segment_.chord(run_.t, limit, y, scratch_.data());
    substitute(segment_);
    finish();
    restart();
    return true;
}

void Integrator::persist(Archive& archive) {
    archive(field_, choice_, headway_, segment_, rate_, end_state_, end_rate_, start_, end_, theta_, step_, controlled_,
            rate_known_, segment_known_, kept_, kept_rate_, inside_, may_grow_);
    Archive::require(step_ >= 0);
    archive.index(gains_age_, 0, oldest_gains + 1);
    if (archive.reading()) {
        adopt_method();
        stepper_ = &choice_.stepper();
        has_polygons_ = false;
    }
    archive(trend_);
}

}  // namespace saltus::detail
