#pragma once

#include "hybrid/locating/event_functions.hpp"
#include "hybrid/motion/integrator.hpp"
#include "hybrid/stepping/runge_kutta.hpp"

namespace saltus::detail {

/// Plain steps: compiled whole, and clear of every guard. Most steps are, and the general loop would spend more on
/// each than the step itself costs. The results are the same to the bit, whichever of the two takes a step.
///
/// Their StepControl is followed either by `run` or in one lane of a vector. A step that turns out not to be plain is
/// handed to the general loop as it stands.
class FastPath {
public:
    FastPath(Run& run, Integrator& integrator, EventFunctions& functions)
        : run_(run), integrator_(integrator), functions_(functions) {}

    /// Plans the first of at most so many attempts, which end at `limit` at the latest. False if it cannot be plain.
    bool begin(double limit, std::uint64_t most);

    /// Takes the steps. Short of the limit, only those that end before `until` are plain.
    /// If there is a `visit`, it is called after each of them but one that lands on the limit. Returns how many.
    [[gnu::flatten]] std::uint64_t run(double until, const std::function<void()>& visit);

    const StepControl<double>& control() const { return control_; }

    // What a vector lane needs to take the steps in place of `run`. Its arrays have their entries `stride` apart.

    const Tableau& tableau() const { return method_->tableau(); }
    Point point() const { return run_.here(); }
    const double* rate() { return integrator_.rate(); }

    /// Calls `visit(surface, low, high)` for each surface that must stay between two values for a step to be plain.
    template <class Visit>
    void for_each_range(Visit visit) const {
        for (const EventFunctions::Entry& entry : functions_.entries()) {
            const auto [low, high] = functions_.free_range(entry);
            visit(entry.index, low, high);
        }
    }

    /// Brings the run to where the lane has got.
    template <int stride>
    void take_back(const StepControl<double>& control, const double* y, const double* rate) {
        control_ = control;
        integrator_.place<stride>(y, rate, count(run_.y), true);
        commit();
    }

    /// Gives the general loop the lane's last attempt, which was not plain, so that it is not computed again.
    template <int stride>
    void hand_over(const double* step, bool has_curve) {
        method_->adopt<stride>(step, has_curve);
    }

private:
    void commit();
    bool is_clear(const double* step);

    Run& run_;
    Integrator& integrator_;
    EventFunctions& functions_;
    RungeKutta* method_ = nullptr;
    StepControl<double> control_{};
};

}  // namespace saltus::detail
