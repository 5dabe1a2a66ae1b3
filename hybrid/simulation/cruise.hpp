#pragma once

#include "hybrid/locating/watch.hpp"
#include "hybrid/motion/integrator.hpp"
#include "hybrid/stepping/runge_kutta.hpp"

namespace saltus::detail {

/// Plain steps: compiled whole, and far from every guard and clock. Most steps are, and the general loop would spend
/// more on each than the step itself costs. The results are the same to the bit, whichever of the two takes a step.
///
/// A step is planned, then computed by a kernel, alone or in one lane of a vector, and then taken. One that turns out
/// not to be plain is handed to the general loop as it stands.
class Cruise {
public:
    Cruise(Run& run, Integrator& integrator, Watch& watch) : run_(run), integrator_(integrator), watch_(watch) {}

    /// Whether the next steps could be plain. They end at `limit` at the latest, and are plain only before `until`.
    bool begin(double limit, double until) {
        method_ = integrator_.choice_.stepper().compiled();
        limit_ = limit;
        until_ = std::min(limit, until);
        return method_ != nullptr && !method_->is_prepared() && !integrator_.inside_ &&
               integrator_.troubled_steps_ == 0;
    }

    RungeKutta& method() { return *method_; }
    const double* rate() const { return integrator_.rate_.data(); }
    double step() const { return end_ - run_.t; }

    /// False if the next step is the general loop's to plan.
    bool plan() {
        const Settings& settings = run_.settings;
        Integrator& self = integrator_;
        const bool fixed = settings.step > 0;
        h_ = fixed ? settings.step : std::min(self.step_, settings.max_step);
        if (h_ <= 4 * run_.instant() + 1e-40 * settings.span || self.attempts_ + 1 >= Integrator::attempts_a_look)
            return false;
        if (!fixed && self.choice_.is_review_due()) return false;
        if (!self.rate_known_ && !all_finite(self.rate(), count(self.rate_))) return self.rate_known_ = false;
        end_ = self.end_of_step(h_, fixed ? self.within_grid(limit_) : limit_);
        return true;
    }

    enum class Verdict { taken, rejected, not_plain };

    /// `work` has the kernel's results, `Stride` doubles apart.
    template <std::ptrdiff_t Stride>
    Verdict take(const double* work) {
        Integrator& self = integrator_;
        const StepLayout& layout = method_->layout();
        const double error = work[Stride * StepLayout::error];
        const double taken = step();
        const bool fixed = run_.settings.step > 0;
        const bool passes = fixed || self.controller_.passes(error, taken);
        if (std::isnan(error) || (passes ? !is_clear<Stride>(work + Stride * layout.bounds()) : taken < 0.5 * h_))
            return Verdict::not_plain;
        ++self.attempts_;
        run_.workplace.flow_evals += method_->evaluations();
        if (!passes) {
            self.reject(error, taken, h_);
            return Verdict::rejected;
        }
        ++run_.stats.steps;
        if (!fixed) {
            self.choice_.count_step();
            self.choose_next_step(self.controller_.after_acceptance(error, taken, self.step_), taken);
        }
        const double* state = work + Stride * layout.end_state();
        const double* rate = work + Stride * layout.end_rate();
        for (int i = 0; i < layout.size; ++i) {
            run_.y[i] = state[Stride * i];
            self.rate_[i] = rate[Stride * i];
        }
        self.rate_known_ = method_->gives_end_rate();
        self.segment_known_ = self.kept_ = false;
        self.theta_ = 1;
        self.start_ = std::exchange(run_.t, self.end_ = end_);
        return Verdict::taken;
    }

    /// Takes plain steps by itself, at most so many, and calls `after_step` after each. Returns how many.
    template <class AfterStep>
    [[gnu::flatten]] std::uint64_t run(std::uint64_t most, AfterStep after_step) {
        std::uint64_t steps = 0;
        while (steps < most && plan()) {
            const Verdict verdict =
                take<1>(method_->run_kernel({run_.t, end_, run_.y.data(), rate()}, run_.held.data()));
            if (verdict == Verdict::not_plain) {
                method_->mark_prepared(false);
                break;
            }
            if (verdict == Verdict::rejected) continue;
            ++steps;
            after_step();
        }
        return steps;
    }

private:
    template <std::ptrdiff_t Stride>
    bool is_clear(const double* bounds) const {
        const double* radii = bounds + Stride * method_->layout().surfaces;
        for (const Watch::Entry& entry : watch_.entries())
            if (!watch_.is_clear(entry, bounds[Stride * entry.index], radii[Stride * entry.index]) ||
                watch_.is_rising(entry))
                return false;
        return !run_.settings.reached(until_, end_);
    }

    Run& run_;
    Integrator& integrator_;
    Watch& watch_;
    RungeKutta* method_ = nullptr;
    double limit_ = 0;
    double until_ = 0;
    double h_ = 0;
    double end_ = 0;
};

}  // namespace saltus::detail
