#pragma once

#include "hybrid/locating/watch.hpp"
#include "hybrid/motion/integrator.hpp"
#include "hybrid/stepping/runge_kutta.hpp"

namespace saltus::detail {

/// Plain steps: compiled whole, and clear of every guard. Most steps are, and the general loop would spend more on
/// each than the step itself costs. The results are the same to the bit, whichever of the two takes a step.
///
/// A cruise is a Course, which is followed either by `run` or in one lane of a vector. A step that turns out not to be
/// plain is handed to the general loop as it stands.
class Cruise {
public:
    Cruise(Run& run, Integrator& integrator, Watch& watch) : run_(run), integrator_(integrator), watch_(watch) {}

    /// Plans the first of at most so many attempts, which end at `limit` at the latest. False if it cannot be plain.
    bool begin(double limit, std::uint64_t most);

    Course<double>& course() { return course_; }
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
    Watch& watch_;
    RungeKutta* method_ = nullptr;
    Course<double> course_{};
};

}  // namespace saltus::detail
