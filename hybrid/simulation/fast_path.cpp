#include "hybrid/simulation/fast_path.hpp"

namespace saltus::detail {

bool FastPath::begin(double limit, std::uint64_t most) {
    const Settings& settings = run_.settings;
    Integrator& self = integrator_;
    const bool fixed = settings.step > 0;
    const int until_look = Integrator::attempts_a_look - 1 - self.attempts_;
    const int allowed = fixed ? until_look : std::min(until_look, self.choice_.steps_before_review());
    method_ = self.choice_.stepper().compiled();
    if (method_ == nullptr || method_->is_prepared() || self.inside_ || self.troubled_steps_ > 0 || allowed <= 0)
        return false;
    control_ = {.start = settings.start,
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
    control_.plan(fixed);
    return control_.can_go_on() && self.has_finite_rate();
}

void FastPath::commit() {
    Integrator& self = integrator_;
    const int steps = static_cast<int>(std::exchange(control_.steps, 0));
    const int rejections = static_cast<int>(std::exchange(control_.rejections, 0));
    run_.stats.steps += steps;
    run_.stats.rejected += rejections;
    run_.workplace.flow_evals += static_cast<std::uint64_t>(steps + rejections) * method_->evaluations();
    self.attempts_ += steps + rejections;
    self.step_ = control_.step;
    self.trend_ = control_.trend;
    if (steps == 0) return;
    if (run_.settings.step == 0) self.choice_.count_steps(steps);
    run_.workplace.time_scale = control_.time_scale;
    run_.t = self.end_ = control_.t;
    self.start_ = control_.before;
    self.stepper_ = method_;
    self.theta_ = 1;
    self.segment_known_ = self.kept_ = self.controlled_ = false;
    functions_.clear_thresholds();
}

// The box round a step comes with it. Only where that is too wide is the interpolant needed.
bool FastPath::is_clear(const double* step) {
    const StepLayout& layout = method_->layout();
    const auto is_within = [&](const EventFunctions::Entry& entry, int first) {
        return functions_.has_cleared(entry, step[first + entry.index], step[first + layout.surfaces + entry.index]);
    };
    for (const EventFunctions::Entry& entry : functions_.entries()) {
        if (is_within(entry, layout.bounds())) continue;

        method_->add_curve();
        if (!is_within(entry, layout.hulls())) return false;
    }
    return true;
}

std::uint64_t FastPath::run(double until, const std::function<void()>& visit) {
    const bool fixed = run_.settings.step > 0;
    const Controller controller = integrator_.controller_;
    const StepLayout layout = method_->layout();
    const std::uint64_t steps_before = run_.stats.steps;
    if (until >= control_.limit) until = infinity;
    double* y = run_.y.data();
    double* rate = this->rate();
    for (bool going = true; going; going = going && control_.can_go_on()) {
        const double* step = method_->run_kernel({control_.t, control_.end, y, rate}, run_.held.data());
        const double error = step[StepLayout::error];
        const bool passes = controller.passes(error, control_.end - control_.t);
        if (passes ? run_.settings.reached(until, control_.end) || !is_clear(step) : !control_.can_reject(error)) {
            method_->mark_prepared();
            break;
        }
        if (passes) {
            control_.accept(controller, error, fixed);
            for (int i = 0; i < layout.size; ++i) {
                y[i] = step[layout.end_state() + i];
                rate[i] = step[layout.end_rate() + i];
            }
            integrator_.rate_known_ = method_->gives_end_rate();
            if (control_.has_landed()) break;
            run_.t = control_.t;
            if (visit) {
                commit();
                visit();
            }
            going = integrator_.has_finite_rate();
        } else {
            control_.reject(controller, error);
        }
        control_.plan(fixed);
    }
    commit();
    return run_.stats.steps - steps_before;
}

}  // namespace saltus::detail
