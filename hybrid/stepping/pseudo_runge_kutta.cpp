// Two-step pseudo-Runge-Kutta methods: Nakashima's PRK24, and Yaacob and Lim's NPRK34.
#include "hybrid/stepping/runge_kutta.hpp"
#include "hybrid/stepping/steppers.hpp"

namespace saltus::detail {

namespace {

/// k_0 is the rate at the previous point and k_1 the rate at this one.
struct PseudoStage {
    double c;
    double last_rise;  // the weight of y_n - y_(n-1)
    std::array<double, 3> a;
};

struct PseudoTableau {
    std::vector<PseudoStage> stages;
    std::array<double, 4> b;
};

class PseudoRungeKutta final : public Stepper {
public:
    PseudoRungeKutta(PseudoTableau tableau, const StepperSetup& setup)
        : tableau_(std::move(tableau)),
          system_(setup.system),
          starter_(rk4_tableau(), setup),
          y_(system_.size()),
          previous_y_(y_),
          previous_rate_(y_),
          rise_(y_),
          result_(y_),
          end_rate_(y_),
          k_{y_, y_, y_, y_} {}

    double attempt(const Attempt& step) override {
        const int size = system_.size();
        step_ = step;
        std::copy_n(step.y, size, y_.begin());
        std::copy_n(step.rate, size, k_[1].begin());
        // Steps between the points of one grid differ by the rounding of t.
        two_step_ = step.t == previous_end_ &&
                    std::abs(step.h() - previous_h_) <= 4 * epsilon * (std::abs(step.t) + std::abs(step.end));
        if (!two_step_) return starter_.attempt(step);

        const double h = step.h();
        k_[0] = previous_rate_;
        for (int i = 0; i < size; ++i) rise_[i] = y_[i] - previous_y_[i];
        int known = 2;
        for (const PseudoStage& stage : tableau_.stages) {
            result_ = y_;
            add_scaled(result_, stage.last_rise, rise_.data());
            for (int j = 0; j < known; ++j) add_scaled(result_, h * stage.a[j], k_[j].data());
            system_.rates(step.t + stage.c * h, result_.data(), k_[known++].data());
        }
        result_ = y_;
        for (int j = 0; j < known; ++j) add_scaled(result_, h * tableau_.b[j], k_[j].data());
        system_.rates(step.end, result_.data(), end_rate_.data());
        return all_finite(result_) && all_finite(end_rate_) ? 0 : not_a_number;
    }

    void accept() override {
        previous_y_ = y_;
        previous_rate_ = k_[1];
        previous_end_ = step_.end;
        previous_h_ = step_.h();
    }

    void restart() override { previous_end_ = not_a_number; }
    const double* end_state() const override { return two_step_ ? result_.data() : starter_.end_state(); }
    const double* end_rate() const override { return two_step_ ? end_rate_.data() : nullptr; }

    /// Hermite's quintic through the values and rates at theta = -1, 0 and 1.
    void interpolant(Segment& out) override {
        if (!two_step_) return starter_.interpolant(out);
        const double h = step_.h();
        out.cover(step_.t, step_.end, 5);
        for (int i = 0; i < system_.size(); ++i) {
            const double slope = h * k_[1][i];
            const double even = 0.5 * (result_[i] - y_[i] - rise_[i]);
            const double odd = 0.5 * (result_[i] - y_[i] + rise_[i]) - slope;
            const double even_slope = 0.5 * h * (end_rate_[i] - k_[0][i]);
            const double odd_slope = 0.5 * h * (end_rate_[i] + k_[0][i]) - slope;
            double* c = out.row(i);
            c[0] = y_[i];
            c[1] = slope;
            c[4] = 0.5 * even_slope - even;
            c[2] = even - c[4];
            c[5] = 0.5 * (odd_slope - 3 * odd);
            c[3] = odd - c[5];
        }
    }

    void persist(Archive& archive) override { archive(previous_y_, previous_rate_, previous_end_, previous_h_); }

private:
    PseudoTableau tableau_;
    System& system_;
    RungeKutta starter_;
    Vector y_;
    Vector previous_y_;
    Vector previous_rate_;
    Vector rise_;
    Vector result_;
    Vector end_rate_;
    std::array<Vector, 4> k_;
    Attempt step_{};
    double previous_end_ = not_a_number;
    double previous_h_ = 0;
    bool two_step_ = false;
};

}  // namespace

std::unique_ptr<Stepper> make_prk24(const StepperSetup& setup) {
    return std::make_unique<PseudoRungeKutta>(
        PseudoTableau{{{0.7, -2.156, {0.833, 2.023}}}, {-7.0 / 714, 221.0 / 714, 500.0 / 714}}, setup);
}

std::unique_ptr<Stepper> make_nprk34(const StepperSetup& setup) {
    const PseudoStage middle{0.5, -21.0 / 20, {2.0 / 5, 23.0 / 20}};
    const PseudoStage end{1, 9.0 / 2, {-103.0 / 60, -77.0 / 20, 31.0 / 15}};
    return std::make_unique<PseudoRungeKutta>(PseudoTableau{{middle, end}, {0, 1.0 / 6, 4.0 / 6, 1.0 / 6}}, setup);
}

}  // namespace saltus::detail
