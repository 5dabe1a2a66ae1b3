#include "hybrid/stepping/runge_kutta.hpp"

#include "hybrid/numerics/polynomial.hpp"

namespace saltus::detail {

RungeKutta::RungeKutta(const Tableau& tableau, const StepperSetup& setup)
    : tableau_(tableau),
      system_(setup.system),
      tolerance_(setup.tolerance),
      fixed_step_(setup.fixed_step),
      kernel_(system_.step_kernel(tableau, fixed_step_)),
      layout_(tableau, system_.size(), kernel_.surfaces),
      odeint_(make_odeint_stages(tableau, layout_.size)),
      work_(layout_.end(), not_a_number),
      scratch_(layout_.size),
      fine_error_(scratch_),
      has_end_rate_(tableau.needs_end_rate()) {
    work_[StepLayout::atol] = tolerance_.absolute;
    work_[StepLayout::rtol] = tolerance_.relative;
}

double RungeKutta::attempt(const Attempt& step) {
    end_ = step.end;
    held_ = kernel_.function != nullptr ? system_.begin_kernel(evaluations()) : nullptr;
    if (std::exchange(prepared_, false) && work_[StepLayout::t] == step.t && work_[StepLayout::h] == step.h())
        return work_[StepLayout::error];
    has_curve_ = false;
    return held_ != nullptr ? run_kernel(step, held_)[StepLayout::error] : attempt_with_odeint(step);
}

double RungeKutta::attempt_with_odeint(const Attempt& step) {
    const int size = layout_.size;
    double* result = work_.data() + layout_.end_state();
    work_[StepLayout::t] = step.t;
    work_[StepLayout::h] = step.h();
    std::copy_n(step.y, size, work_.data() + StepLayout::y);
    std::copy_n(step.rate, size, stage(0));
    odeint_->step(system_, step, stage(1), result);
    if (!all_finite(result, size)) return not_a_number;
    if (has_end_rate_) {
        system_.rates(step.end, result, stage(layout_.stages));
        if (!all_finite(stage(layout_.stages), size)) return not_a_number;
    }
    return tableau_.error.empty() || fixed_step_ ? 0 : error();
}

void RungeKutta::combine(const Vector& weights) {
    const int size = layout_.size;
    const double* first = stage(0);
    double* sum = scratch_.data();
    std::fill_n(sum, size, 0);
    for (int s = 1; s < count(weights); ++s) {
        const double weight = weights[s];
        if (weight == 0) continue;
        const double* rate = stage(s);
        for (int i = 0; i < size; ++i) sum[i] += weight * (rate[i] - first[i]);
    }
}

double RungeKutta::error() {
    const double h = work_[StepLayout::h];
    const double* y = system_.sizes(work_.data() + StepLayout::y);
    combine(tableau_.error);
    if (tableau_.rough_error.empty()) return h * error_norm(tolerance_, scratch_, y, end_state());
    std::swap(scratch_, fine_error_);
    combine(tableau_.rough_error);
    const double roughest = h * error_norm(tolerance_, scratch_, y, end_state());
    double largest = 0;
    double bending = 0;
    for (int i = 0; i < layout_.size; ++i) {
        const double weight = h / tolerance_.between(y[i], end_state()[i]);
        for (const int s : tableau_.bending_stages())
            bending = std::max(bending, weight * std::abs(stage(s)[i] - stage(0)[i]));
        largest = worse(largest,
                        extrapolated_error_squared(weight * fine_error_[i], weight * std::abs(scratch_[i]), roughest));
    }
    return worse(std::sqrt(largest), least_extrapolated_error(roughest, bending));
}

void RungeKutta::find_curve() {
    const double t = work_[StepLayout::t];
    const double h = work_[StepLayout::h];
    const double* y = work_.data() + StepLayout::y;
    for (int s = layout_.stages + 1; s < tableau_.dense_stages(); ++s) {
        combine(tableau_.a[s]);
        for (int i = 0; i < layout_.size; ++i) scratch_[i] = y[i] + h * (tableau_.c[s] * stage(0)[i] + scratch_[i]);
        system_.rates(t + tableau_.c[s] * h, scratch_.data(), stage(s));
    }
    for (int i = 0; i < layout_.size; ++i) work_[layout_.curve(i)] = y[i];
    for (int power = 1; power <= layout_.degree; ++power) {
        combine(tableau_.dense[power - 1]);
        for (int i = 0; i < layout_.size; ++i)
            work_[layout_.curve(i) + power] = h * (power == 1 ? stage(0)[i] : scratch_[i]);
    }
    for (int i = 0; i < layout_.size; ++i) pin_end(&work_[layout_.curve(i)], layout_.degree, end_state()[i]);
}

void RungeKutta::use_hermite(Segment& out, int state) {
    const double h = work_[StepLayout::h];
    double* c = out.row(state);
    const double rise = end_state()[state] - c[0];
    c[2] = 3 * rise - 2 * c[1] - h * end_rate()[state];
    c[3] = c[1] + h * end_rate()[state] - 2 * rise;
    std::fill(c + 4, c + layout_.degree + 1, 0);
    pin_end(c, 3, end_state()[state]);
}

// A fast mode that has died out lets a step pass far beyond the method's stability. The interpolant's own stages
// then amplify it thousands of times more than the step did, and so carry the curve out of the step's bulge.
bool RungeKutta::has_run_away(const double* curve, int state) {
    const double h = work_[StepLayout::h];
    double bulge = 0;
    for (int s = 1; s < count(tableau_.bulge); ++s)
        if (tableau_.bulge[s] != 0) bulge += tableau_.bulge[s] * std::abs(stage(s)[state] - stage(0)[state]);
    const double room = h * bulge + tolerance_.at(curve[0]);
    const auto strays_at = [&](double theta) {
        const double chord = curve[0] + theta * (end_state()[state] - curve[0]);
        return std::abs(polynomial_value(curve, layout_.degree, theta) - chord) > room;
    };
    return strays_at(1.0 / 3) || strays_at(2.0 / 3);
}

void RungeKutta::add_curve() {
    if (std::exchange(has_curve_, true)) return;
    if (held_ == nullptr) return find_curve();
    system_.begin_kernel(layout_.rows - layout_.stages - 1);
    kernel_.curve(nullptr, held_, nullptr, work_.data(), kernel_.scratch);
}

void RungeKutta::interpolant(Segment& out) {
    add_curve();
    out.cover(work_[StepLayout::t], end_, layout_.degree);
    // The highest coefficient has the sum of the others in it.
    double poison = 0;
    with_degree(layout_.degree, [&](auto degree) {
        for (int i = 0; i < layout_.size; ++i) {
            const double* c = &work_[layout_.curve(i)];
            std::memcpy(out.row(i), c, sizeof(double) * (degree + 1));
            poison += 0 * c[degree];
        }
    });
    if (layout_.rows == layout_.stages + 1) return;
    // An interpolant's own stages can also leave the flow's domain where the step did not. Its ends still give a cubic.
    const double* first = stage(0);
    const double* last = end_rate();
    const double least_bulge = work_[StepLayout::h] * tableau_.bulge.back();
    for (int i = 0; i < layout_.size; ++i) {
        const double* c = out.row(i);
        const bool is_tame =
            std::abs(c[layout_.degree]) <= least_bulge * std::abs(last[i] - first[i]) + tolerance_.at(c[0]);
        if (poison == 0 && (is_tame || fixed_step_ || !has_run_away(c, i))) continue;
        use_hermite(out, i);
        std::fill(work_.begin() + layout_.enclosure(0), work_.end(), not_a_number);
    }
}

bool RungeKutta::enclose_whole(int surface, Enclosure& out) const {
    if (held_ == nullptr || !has_curve_ || surface >= layout_.refined) return false;
    const double* c = &work_[layout_.enclosure(surface)];
    with_degree(layout_.degree, [&](auto degree) { std::memcpy(out.c.data(), c, sizeof(double) * (degree + 1)); });
    out.degree = layout_.degree;
    out.remainder = 0;
    out.noise = c[layout_.degree + 1];
    return out.noise < infinity;
}

bool RungeKutta::box(double* centre, double* radius) {
    // A bulge that leaves out some of the interpolant's stages relies on error control.
    if (fixed_step_ && count(tableau_.bulge) < tableau_.dense_stages()) return false;
    const int size = layout_.size;
    const double* before = work_.data() + StepLayout::y;
    const double* after = end_state();
    const double* first = stage(0);
    for (int i = 0; i < size; ++i) {
        centre[i] = 0.5 * (before[i] + after[i]);
        radius[i] = 0.5 * std::abs(after[i] - before[i]);
    }
    for (int s = 1; s < count(tableau_.bulge); ++s) {
        const double weight = work_[StepLayout::h] * tableau_.bulge[s];
        if (weight == 0) continue;
        const double* rate = stage(s);
        for (int i = 0; i < size; ++i) radius[i] += weight * std::abs(rate[i] - first[i]);
    }
    return true;
}

}  // namespace saltus::detail
