#pragma once

#include "hybrid/variation/linearization.hpp"
#include "hybrid/variation/series_steps.hpp"

namespace saltus::detail {

/// Carries the tangents along a leg, by the variational equation s' = ∂f/∂y s + ∂f/∂p on the leg's own interpolant.
///
/// So the run is the same with them as without. They have an error control of their own, and take shorter steps where
/// they need to: a run that rests at an equilibrium says nothing of how a disturbance would ring. A plain flow has
/// SeriesSteps while those keep up with the run, as they do in a stiff one through the transient after an instant.
/// Otherwise it has a method of the same kind as the run's.
class VariationalFlow final : public System {
public:
    VariationalFlow(Run& run, Field& field, Integrator& integrator, Tangents& tangents, Linearization& linearization);

    /// The columns are those of the run's present time.
    void begin();
    /// The same after an instant.
    void go_on() {
        t_ = began_ = run_.t;
        spare_steps_ = steps_of_a_transient;
        restart();
    }
    /// The columns have been changed.
    void restart() { current_ = nullptr; }

    /// The time of the columns.
    double time() const { return t_; }
    double step_began() const { return began_; }
    /// One step toward a time on the leg.
    void step(double until);
    /// A column at a time within the last step.
    void read(int k, double t, double* column);

    int size() const override { return run_.model.states * tangents_.size(); }
    int copies() const override { return tangents_.size(); }
    [[gnu::flatten]] void rates(double t, const double* entries, double* out) override;
    void jacobian(double t, const double* entries, SparseMatrix& by_state, double* by_time) override;
    /// Those of the step's start.
    [[gnu::flatten]] void residuals(double t, const double* entries, double* out) override { rates(t, entries, out); }
    [[gnu::flatten]] const double* sizes(const double* entries) override;

private:
    /// How many more steps than an implicit run the series may take, after an instant. A jump puts the stiff rate
    /// itself into the tangents, and that needs some 30 time constants to die out. The run takes about half of the
    /// steps for those by itself.
    static constexpr int steps_of_a_transient = 24;

    bool is_multistep() { return integrator_.is_implicit() && integrator_.stepper().preferred_step() > 0; }
    double step_by_series();
    [[gnu::noinline]] Stepper& choose_stepper(bool is_stiff);
    double shortest_step(bool has_singular_slope);
    [[gnu::noinline, gnu::flatten]] void step_by_stages(Stepper& stepper);
    void accept(Stepper& stepper, double end);
    [[gnu::noinline]] void coast(double end);
    [[gnu::noinline]] void give_up(double t);
    void move_to(double t);
    void find_sizes();

    Run& run_;
    Field& field_;
    Integrator& integrator_;
    Tangents& tangents_;
    Linearization& linearization_;
    SeriesSteps series_;
    bool has_series_ = false;  // the last step was one
    int spare_steps_ = 0;
    double tolerance_ = 0;
    double t_ = 0;
    double began_ = 0;
    double until_ = 0;
    double step_ = infinity;  // the next one to try
    double attempted_ = 0;
    std::int64_t steps_in_leg_ = 0;
    int shortest_steps_ = 0;

    std::array<std::unique_ptr<Stepper>, 4> steppers_;
    Stepper* current_ = nullptr;  // if it can go on from its last step
    Stepper* last_ = nullptr;     // while `curve_` is yet to be taken from it
    Segment curve_{0};
    Vector entries_;
    Vector rate_;
    Vector earlier_;
    Vector sizes_;
    bool has_sizes_ = false;
    Vector norms_;              // for each column
    Vector roughness_;          // the most in the rates of one attempt
    Vector blurs_;              // what that may have added up to, as a share of each column
    bool is_rough_ = false;     // in that attempt
    bool is_singular_ = false;  // in that attempt
    double state_time_ = not_a_number;
    Vector state_;
    Vector column_;
    Vector slope_;
};

}  // namespace saltus::detail
