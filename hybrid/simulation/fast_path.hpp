#pragma once

#include "hybrid/locating/event_functions.hpp"
#include "hybrid/motion/integrator.hpp"
#include "hybrid/stepping/runge_kutta.hpp"

namespace saltus::detail {

/// Plain steps: compiled whole, and clear of every guard. Most steps are, and the general loop would spend more on
/// each than the step itself costs. The results are the same to the bit, whichever of the two takes a step.
///
/// A cruise is a StepControl, which is followed either by `run` or in one lane of a vector. A step that turns out not
/// to be plain is handed to the general loop as it stands.
class FastPath {
public:
    FastPath(Run& run, Integrator& integrator, EventFunctions& functions)
        : run_(run), integrator_(integrator), functions_(functions) {}

    /// Plans the first of at most so many attempts, which end at `limit` at the latest. False if it cannot be plain.
    bool begin(double limit, std::uint64_t most);

    StepControl<double>& control() { return control_; }
    RungeKutta& method() { return *method_; }
    double* rate() { return integrator_.rate_.data(); }

    /// Follows the course. Short of its limit, only steps that end before `until` are plain.
    /// If there is a `visit`, it is called after each of them but one that lands on the limit. Returns how many.
    std::uint64_t run(double until, const std::function<void()>& visit);

    /// Brings the run up to date with the course. Its state and rate must be in place.
    void commit();

private:
    bool is_clear(const double* step);

    Run& run_;
    Integrator& integrator_;
    EventFunctions& functions_;
    RungeKutta* method_ = nullptr;
    StepControl<double> control_{};
};

}  // namespace saltus::detail
