#pragma once

#include "hybrid/variation/linearization.hpp"

namespace saltus::detail {

/// Carries the tangents along a leg, by the variational equation s' = ∂f/∂y s + ∂f/∂p on the leg's own interpolant.
///
/// So the run is the same with them as without. They have an error control of their own, and take shorter steps where
/// they need to: a run that rests at an equilibrium says nothing of how a disturbance would ring. A plain flow has
/// compiled series. Any other has a Runge-Kutta pair, or Rosenbrock's method while the run itself is stiff.
class VariationalFlow final : public System {
public:
    VariationalFlow(Run& run, Field& field, Integrator& integrator, Tangents& tangents, Linearization& linearization);

    /// The columns are those of the run's present time.
    void begin();
    /// The same after an instant.
    void go_on() { t_ = began_ = run_.t; }

    /// The time of the columns.
    double time() const { return t_; }
    double step_began() const { return began_; }
    /// One step toward the end of the leg.
    void step();
    /// A column at a time within the last step.
    void read(int k, double t, double* column);

    int size() const override { return run_.model.states * tangents_.size(); }
    void rates(double t, const double* entries, double* out) override;
    void jacobian(double t, const double* entries, SparseMatrix& by_state, double* by_time) override;
    const double* sizes(const double* entries) override;

private:
    bool find_series(const Segment& path);
    bool step_by_series(const Segment& path);
    double expand(const double* polynomials, double theta);
    void step_by_stages(Stepper& stepper);
    double least_tolerance_now();
    void count_blur();
    void give_up(double t);
    void move_to(double t);
    void load(int k, const double* entries);

    Run& run_;
    Field& field_;
    Integrator& integrator_;
    Tangents& tangents_;
    Linearization& linearization_;
    double tolerance_ = 0;
    double t_ = 0;
    double began_ = 0;
    double step_ = infinity;  // the next one to try
    std::int64_t steps_in_leg_ = 0;
    int shortest_steps_ = 0;

    TangentSeries::Shape shape_{};
    TangentSeries series_;
    Vector work_;
    Vector shifted_;           // the leg's polynomials, from a point within it
    bool has_series_ = false;  // the last step was one

    std::array<std::unique_ptr<Stepper>, 3> steppers_;
    Stepper* last_ = nullptr;  // while `curve_` is yet to be taken from it
    Segment curve_{0};
    SparseMatrix of_one_;
    Vector entries_;
    Vector rate_;
    Vector earlier_;
    Vector sizes_;
    Vector roughness_;  // the most in the rates of one attempt
    Vector blurs_;      // what that may have added up to, as a share of each column
    double attempted_ = 0;
    Vector state_;
    Vector column_;
    Vector slope_;
};

}  // namespace saltus::detail
