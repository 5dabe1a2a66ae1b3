// RODAS, from Hairer and Wanner, "Solving Ordinary Differential Equations II". Odeint's version does not compile as
// C++20 and has the wrong sign on d4, so the stages are written out here.
#include "hybrid/stepping/steppers.hpp"

namespace saltus::detail {

namespace {

namespace rodas {
constexpr int stages = 6;
constexpr double gamma = 0.25;
using Row = std::array<double, stages>;
constexpr Row time{0, 0.386, 0.21, 0.63, 1, 1};
constexpr Row d{0.25, -0.1043, 0.1035, -0.0362, 0, 0};
constexpr std::array<Row, stages> a{{
    {},
    {1.544},
    {0.9466785280815826, 0.2557011698983284},
    {3.314825187068521, 2.896124015972201, 0.9986419139977817},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1},
}};
constexpr std::array<Row, stages> c{{
    {},
    {-5.6688},
    {-2.430093356833875, -0.2063599157091915},
    {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
    {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
    {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054},
}};
constexpr Row bow{10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662};
constexpr Row skew{-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872};
}  // namespace rodas

class Rosenbrock final : public Stepper {
public:
    explicit Rosenbrock(const StepperSetup& setup)
        : system_(setup.system),
          tolerance_(setup.tolerance),
          fixed_step_(setup.fixed_step),
          size_(system_.size()),
          solver_(size_ / system_.copies(), system_.copies()),
          by_time_(size_),
          start_(size_),
          result_(size_),
          probe_(size_),
          defect_(size_),
          curve_(size_) {
        increments_.fill(Vector(size_));
    }

    double attempt(const Attempt& step) override {
        const double h = step.h();
        const int differential = system_.differential_size();
        if (step.t != jacobian_time_) system_.jacobian(step.t, step.y, jacobian_, by_time_.data());
        jacobian_time_ = step.t;
        if (!solver_.factor(jacobian_, 1 / (rodas::gamma * h), differential)) return not_a_number;
        take_stages(step, differential, std::make_integer_sequence<int, rodas::stages>());
        add_scaled(result_, 1, increments_.back().data());
        build_curve(step);
        const double* sizes = system_.sizes(step.y);
        const double error = error_norm(tolerance_, increments_.back(), sizes, result_.data());
        if (fixed_step_) return 0 * error;
        if (!(error <= 1)) return error;
        // The curve's error often changes sign near the middle, so it is probed on both sides of that.
        return worse(error, worse(curve_error(tolerance_, sizes, 0.25), curve_error(tolerance_, sizes, 0.75)));
    }

    void accept() override { restart(); }
    void restart() override { jacobian_time_ = not_a_number; }
    const double* end_state() const override { return result_.data(); }
    void interpolant(Segment& out) override { out = curve_; }
    int error_order() const override { return 3; }

    // With no iteration, a step far longer than a nonlinear transient can land anywhere.
    bool is_wild(bool on_the_way) override {
        for (int i = 0; i < size_; ++i) start_[i] = curve_.row(i)[0];
        const Tolerance coarse{1e3 * tolerance_.absolute, 0.3};
        if (error_norm(coarse, increments_.back(), start_.data(), result_.data()) > 1) return true;
        // A curve that overshoots a fast decay would cross guards that the solution never meets.
        return on_the_way && curve_error({coarse.absolute, 0.02}, start_.data(), 0.25) > 1;
    }

private:
    template <int... Stage>
    void take_stages(const Attempt& step, int differential, std::integer_sequence<int, Stage...> /*stages*/) {
        (take_stage<Stage>(step, differential), ...);
    }

    template <int Stage>
    void take_stage(const Attempt& step, int differential) {
        const double h = step.h();
        double* increment = increments_[Stage].data();
        for (int i = 0; i < size_; ++i) result_[i] = step.y[i] + sum<Stage>(rodas::a[Stage], i);
        if (Stage == 0 && differential == size_) std::copy_n(step.rate, size_, increment);
        else system_.residuals(step.t + rodas::time[Stage] * h, result_.data(), increment);
        const double per_time = 1 / h;
        for (int i = 0; i < size_; ++i)
            increment[i] +=
                h * rodas::d[Stage] * by_time_[i] + (i < differential ? per_time * sum<Stage>(rodas::c[Stage], i) : 0);
        solver_.solve(increment);
    }

    template <int Terms>
    double sum(const rodas::Row& weights, int i) const {
        double total = 0;
        for (int s = 0; s < Terms; ++s) total += weights[s] * increments_[s][i];
        return total;
    }

    void build_curve(const Attempt& step) {
        curve_.cover(step.t, step.end, 3);
        for (int i = 0; i < size_; ++i) {
            const double bow = sum<5>(rodas::bow, i);
            const double skew = sum<5>(rodas::skew, i);
            double* c = curve_.row(i);
            c[0] = step.y[i];
            c[1] = sum<5>(rodas::a.back(), i) + increments_.back()[i] + bow;
            c[2] = skew - bow;
            c[3] = -skew;
        }
    }

    /// On a stiff flow the step's end is accurate however long the step is, but the curve that leads there is not.
    /// Its defect, passed through the step's own matrix, estimates how far off it is.
    double curve_error(const Tolerance& tolerance, const double* start, double theta) {
        const int differential = system_.differential_size();
        curve_.state_at(theta, probe_.data());
        system_.residuals(curve_.time_at(theta), probe_.data(), defect_.data());
        curve_.rate_at(theta, probe_.data());
        for (int i = 0; i < differential; ++i) defect_[i] -= probe_[i];
        solver_.solve(defect_.data());
        return error_norm(tolerance, defect_, start, result_.data());
    }

    System& system_;
    Tolerance tolerance_;
    bool fixed_step_;
    int size_;
    LinearSolver solver_;
    SparseMatrix jacobian_;
    double jacobian_time_ = not_a_number;
    Vector by_time_;
    Vector start_;
    Vector result_;
    Vector probe_;
    Vector defect_;
    std::array<Vector, rodas::stages> increments_;
    Segment curve_;
};

}  // namespace

std::unique_ptr<Stepper> make_rosenbrock4(const StepperSetup& setup) { return std::make_unique<Rosenbrock>(setup); }

}  // namespace saltus::detail
