#pragma once

#include "hybrid/variation/force_limits.hpp"
#include "hybrid/variation/local_tangents.hpp"
#include "hybrid/variation/saltation.hpp"
#include "hybrid/variation/tangent.hpp"

namespace saltus::detail {

/// The derivatives of a run, in some directions. It follows the run, by VariationalFlow or LocalTangents along each
/// leg, and by Saltation through each instant. It never changes the run, but may end a step with local events early.
/// Simulator::vary makes one.
class Variation {
public:
    /// The parts of a run.
    struct Setup {
        Run& run;
        Field& field;
        const ActiveSet& active;
        Integrator& integrator;
        EventFunctions& functions;
        const Instant& instant;
        const double& shown;  ///< The caller's time.
    };
    /// Throws Error for a model with delays or callables.
    explicit Variation(const Setup& setup);

    int size() const { return tangents_.size(); }
    /// When and where a direction ceased to have a derivative. Empty while it has one.
    const std::string& loss(int k) const { return tangents_.loss(k); }

    /// How far a direction has been magnified, each entry in its own scale. So have the run's own errors been.
    double growth(int k) { return tangents_.norm(tangents_[k]) / first_norms_[k]; }

    // These are of the time shown. Once the run has ended, they include the shift of its end.

    Tangent tangent(int k);
    /// Of each variable in turn, in each direction. NaN where that is lost.
    const Vector& derivatives() { return derivatives_at(shown_); }
    /// Of the time of the end, as the user has it.
    double end_shift(int k);
    /// y'
    const Vector& rate() { return rate_at(shown_); }
    /// The derivatives of y' and of the variables in one direction, with all that is in force frozen.
    void linearize(const Tangent& direction, Vector& of_rate, Vector& of_variables, double of_time = 0);

    /// Gets each event once its instant is over, with the derivative of its time in each direction.
    std::function<void(const Event&, std::span<const double>)> on_event;

    /// Is called between the tangents' steps, and on both sides of each instant. It may recombine the columns, after
    /// which no earlier time can be read.
    enum class Moment { step, before_instant, after_instant };
    std::function<void(Moment, double t, Tangents&)> on_progress;
    /// For averages over a long run: goes on through a graze, or an event just at `stop`, on the side that the run
    /// takes.
    void be_lenient() { grazes_.watch(saltation_.ends.is_final = false); }
    bool is_running(int timer) const { return clocks_.is_running(timer); }

    // The simulator's part.

    void begin(std::span<const Tangent> tangents, bool has_started);
    /// Call them once round each leg.
    void begin_leg() {
        if (is_local() && run_.focus == nullptr) leave_path();
    }
    [[gnu::flatten]] void end_leg();
    /// The tangents have got so far. Unless that is `t` or later, `step` moves them on.
    double time() const { return is_local() ? local_->time() : flow_.time(); }
    [[gnu::flatten]] void step();
    [[gnu::flatten]] void before_instant(bool is_start);
    [[gnu::flatten]] void after_instant(bool has_stopped);
    /// Then, once the locator has left it.
    void renew_path();
    /// The run has reached `stop`, or else cannot go on.
    void finish();
    void abandon();
    /// The run is about to be put at the time shown...
    void rewind();
    /// ...or has been put elsewhere, with no instant.
    void go_on();

    // The rest is for a time within the last step.

    double step_began() const { return flow_.step_began(); }
    const Vector& rate_at(double t);
    Linearization& linearization_at(double t) {
        linearization_.move_to(point_at(t));
        return linearization_;
    }
    const Vector& derivatives_at(double t);
    const double* column_at(int k, double t);
    void variables_at(double t, const double* column, double* out);
    /// As Saltation has it.
    double last_shift(int k) const { return saltation_.shift(k); }
    const Saltation::Ends& ends() const { return saltation_.ends; }
    bool has_stopped() const { return has_stopped_; }
    Tangents& tangents() { return tangents_; }

private:
    bool is_local() const { return focus_ != nullptr; }
    [[gnu::noinline]] bool enter_path();
    void leave_path();
    void close_path();
    [[gnu::noinline]] bool carry_in_focus();
    bool look();
    [[gnu::noinline]] void pass_miss();
    Point point_at(double t);
    [[gnu::noinline]] void find_rate(Point at, Vector& rate);
    const Vector& present_rate();
    void write_column(const Tangent& tangent, double* column) const;
    [[gnu::noinline]] void project();
    [[gnu::noinline]] void check_rest();
    void tell(Moment moment) {
        if (!on_progress) return;
        on_progress(moment, flow_.time(), tangents_);
        flow_.restart();
    }
    [[gnu::noinline]] void report_events();

    Run& run_;
    Field& field_;
    const ActiveSet& active_;
    Integrator& integrator_;
    EventFunctions& functions_;
    const Clocks& clocks_;
    const double& shown_;
    Tangents tangents_;
    Linearization linearization_;
    VariationalFlow flow_;
    Grazes grazes_;
    ForceLimits limits_;
    Ties ties_;
    Saltation saltation_;
    std::optional<LocalTangents> local_;
    Focus* focus_ = nullptr;  // while that is open
    IndexSet jumped_;         // at a local instant, the states whose tangents it may have changed...
    IndexSet revisited_;      // ...and the surfaces to look ahead on

    Vector rate_;  // at the run's state
    bool has_rate_ = false;
    bool has_plain_look_ = false;  // the grazes have seen it, with nothing solved for
    bool has_stopped_ = false;
    int steps_since_projection_ = 0;
    Vector state_;
    Vector shown_rate_;
    Vector column_;
    Vector variables_;
    Vector derivatives_;
    Vector shifts_;
    Vector first_norms_;
};

}  // namespace saltus::detail
