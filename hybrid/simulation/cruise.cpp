#include "hybrid/simulation/cruise.hpp"

namespace saltus::detail {

bool Cruise::begin(double limit, std::uint64_t most) {
    const Settings& settings = run_.settings;
    Integrator& self = integrator_;
    const bool fixed = settings.step > 0;
    const int until_look = Integrator::attempts_a_look - 1 - self.attempts_;
    const int allowed = fixed ? until_look : std::min(until_look, self.choice_.steps_before_review());
    method_ = self.choice_.stepper().compiled();
    if (method_ == nullptr || method_->is_prepared() || self.inside_ || self.troubled_steps_ > 0 || allowed <= 0)
        return false;
    course_ = {.start = settings.start,
               .span = settings.span,
               .longest = fixed ? settings.step : settings.max_step,
               .limit = limit,
               .t = run_.t,
               .h = 0,
               .end = 0,
               .before = self.start_,
               .step = self.step_,
               .time_scale = run_.workplace.time_scale,
               .trend = self.trend_,
               .attempts_left = static_cast<double>(static_cast<int>(std::min<std::uint64_t>(allowed, most))),
               .steps = 0,
               .rejections = 0};
    course_.plan(fixed);
    return course_.can_go_on() && self.has_finite_rate();
}

void Cruise::commit() {
    Integrator& self = integrator_;
    const int steps = static_cast<int>(std::exchange(course_.steps, 0));
    const int rejections = static_cast<int>(std::exchange(course_.rejections, 0));
    run_.stats.steps += steps;
    run_.stats.rejected += rejections;
    run_.workplace.flow_evals += static_cast<std::uint64_t>(steps + rejections) * method_->evaluations();
    self.attempts_ += steps + rejections;
    self.step_ = course_.step;
    self.trend_ = course_.trend;
    if (steps == 0) return;
    if (run_.settings.step == 0) self.choice_.count_steps(steps);
    run_.workplace.time_scale = course_.time_scale;
    run_.t = self.end_ = course_.t;
    self.start_ = course_.before;
    self.stepper_ = method_;
    self.theta_ = 1;
    self.segment_known_ = self.kept_ = self.controlled_ = false;
    watch_.clear_floors();
}

// The box round a step comes with it. Only where that is too wide is the interpolant needed.
bool Cruise::is_clear(const double* step) {
    const StepLayout& layout = method_->layout();
    const auto is_within = [&](const Watch::Entry& entry, int first) {
        return watch_.has_cleared(entry, step[first + entry.index], step[first + layout.surfaces + entry.index]);
    };
    for (const Watch::Entry& entry : watch_.entries()) {
        if (is_within(entry, layout.bounds())) continue;

        method_->add_curve();
        if (!is_within(entry, layout.hulls())) return false;
    }
    return true;
}

std::uint64_t Cruise::run(double until, const std::function<void()>& visit) {
    const bool fixed = run_.settings.step > 0;
    const Controller controller = integrator_.controller_;
    const StepLayout layout = method_->layout();
    const std::uint64_t steps_before = run_.stats.steps;
    if (until >= course_.limit) until = infinity;
    double* y = run_.y.data();
    double* rate = this->rate();
    for (bool going = true; going; going = going && course_.can_go_on()) {
        const double* step = method_->run_kernel({course_.t, course_.end, y, rate}, run_.held.data());
        const double error = step[StepLayout::error];
        const bool passes = controller.passes(error, course_.end - course_.t);
        if (passes ? run_.settings.reached(until, course_.end) || !is_clear(step) : !course_.can_reject(error)) {
            method_->mark_prepared();
            break;
        }
        if (passes) {
            course_.accept(controller, error, fixed);
            for (int i = 0; i < layout.size; ++i) {
                y[i] = step[layout.end_state() + i];
                rate[i] = step[layout.end_rate() + i];
            }
            integrator_.rate_known_ = method_->gives_end_rate();
            if (course_.has_landed()) break;
            run_.t = course_.t;
            if (visit) {
                commit();
                visit();
            }
            going = integrator_.has_finite_rate();
        } else {
            course_.reject(controller, error);
        }
        course_.plan(fixed);
    }
    commit();
    return run_.stats.steps - steps_before;
}

}  // namespace saltus::detail
