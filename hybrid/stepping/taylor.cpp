#include "hybrid/stepping/taylor.hpp"

namespace saltus::detail {

// The work for a unit of time goes as p^2 / tolerance^(1/p), which is least at p = -ln(tolerance) / 2. A step also has
// a cost that does not grow with p, and that favours a few more. They gain little where a clock ends the steps.
int taylor_order(const Tolerance& tolerance, bool is_clocked) {
    const double more = is_clocked ? 1.5 : 5;
    // A relative tolerance of zero leaves the absolute one to say what is wanted.
    const double wanted = tolerance.relative > epsilon ? tolerance.relative : tolerance.absolute;
    const double order = std::ceil(more - 0.5 * std::log(std::clamp(wanted, epsilon, 1.0)));
    return std::min(static_cast<int>(order), Segment::max_series_degree);
}

Taylor::Taylor(SeriesKernel kernel, int order, const StepperSetup& setup)
    : kernel_(std::move(kernel)),
      system_(setup.system),
      layout_(order, system_.size(), kernel_.surfaces),
      work_(layout_.end(), not_a_number),
      fixed_step_(setup.fixed_step) {
    work_[SeriesLayout::atol] = setup.tolerance.absolute;
    work_[SeriesLayout::rtol] = setup.tolerance.relative;
}

double Taylor::expand(double t, const double* y, double unit) {
    held_ = system_.begin_series(layout_.order + 1);
    if (held_ == nullptr) return not_a_number;
    work_[SeriesLayout::t] = t;
    work_[SeriesLayout::unit] = unit;
    kernel_.expand(y, held_, work_.data());
    is_expanded_ = !std::isnan(work_[SeriesLayout::reach]);
    return work_[SeriesLayout::reach];
}

double Taylor::attempt(const Attempt& step) {
    if (!is_expanded_ && std::isnan(expand(step.t, step.y, step.h()))) return not_a_number;
    is_expanded_ = is_refined_ = false;
    work_[SeriesLayout::h] = step.h();
    work_[SeriesLayout::t_end] = step.end;
    kernel_.finish(nullptr, held_, work_.data());
    return fixed_step_ ? 0 * work_[SeriesLayout::error] : work_[SeriesLayout::error];
}

void Taylor::interpolant(Segment& out) {
    out.cover(work_[SeriesLayout::t], work_[SeriesLayout::t_end], layout_.order);
    for (int i = 0; i < layout_.size; ++i) std::copy_n(&work_[layout_.curve(i)], layout_.order + 1, out.row(i));
}

bool Taylor::polygon(int surface, Polygon& out) {
    if (surface >= layout_.refined) return false;
    if (!std::exchange(is_refined_, true)) kernel_.refine(nullptr, held_, work_.data());
    out = {&work_[layout_.powers(surface)], &work_[layout_.controls(surface)], layout_.order,
           work_[layout_.noise(surface)]};
    return out.noise < infinity;
}

}  // namespace saltus::detail
