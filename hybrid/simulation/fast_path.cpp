#include "hybrid/simulation/fast_path.hpp"

namespace saltus::detail {

bool FastPath::begin(double limit, std::uint64_t most) {
    method_ = integrator_.compiled_method();
    return method_ != nullptr && !method_->is_prepared() && integrator_.plan(control_, limit, most);
}

void FastPath::commit() {
    integrator_.adopt(control_, *method_, method_->evaluations());
    if (control_.steps > 0) functions_.clear_thresholds();
    control_.steps = control_.rejections = 0;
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
    const Controller controller = integrator_.controller();
    const StepLayout layout = method_->layout();
    const std::uint64_t steps_before = run_.stats.steps;
    if (until >= control_.limit) until = infinity;
    const double* y = run_.y.data();
    const double* rate = integrator_.rate();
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
            integrator_.place(step + layout.end_state(), step + layout.end_rate(), layout.size,
                              method_->gives_end_rate());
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
