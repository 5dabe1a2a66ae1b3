#include "hybrid/stepping/steppers.hpp"

namespace saltus::detail {

namespace {

class StepDoubling final : public Stepper {
public:
    StepDoubling(std::unique_ptr<Stepper> whole, std::unique_ptr<Stepper> halves, int order, bool stiff,
                 const StepperSetup& setup)
        : whole_(std::move(whole)),
          halves_(std::move(halves)),
          order_(order),
          stiff_(stiff),
          system_(setup.system),
          tolerance_(setup.tolerance),
          middle_(system_.size()),
          middle_rate_(middle_),
          difference_(middle_) {}

    double attempt(const Attempt& step) override {
        const int size = system_.size();
        // The first half of an attempt that was thrown away must not pass for history.
        if (!std::exchange(accepted_, false)) halves_->restart();
        const double middle = step.t + 0.5 * step.h();
        const double own_error = whole_->attempt(step);
        if (std::isnan(own_error) || std::isnan(halves_->attempt({step.t, middle, step.y, step.rate})))
            return not_a_number;
        halves_->accept();
        std::copy_n(halves_->end_state(), size, middle_.begin());
        if (const double* rate = halves_->end_rate()) std::copy_n(rate, size, middle_rate_.begin());
        else system_.rates(middle, middle_.data(), middle_rate_.data());
        if (std::isnan(halves_->attempt({middle, step.end, middle_.data(), middle_rate_.data()}))) return not_a_number;
        for (int i = 0; i < size; ++i) difference_[i] = end_state()[i] - whole_->end_state()[i];
        // A stiff method's own estimate is what controls its interpolant.
        return worse(error_norm(tolerance_, difference_, step.y, end_state()), stiff_ ? own_error : 0);
    }

    void accept() override {
        whole_->accept();
        halves_->accept();
        accepted_ = true;
    }

    void restart() override {
        whole_->restart();
        halves_->restart();
    }

    const double* end_state() const override { return halves_->end_state(); }
    const double* end_rate() const override { return halves_->end_rate(); }
    int error_order() const override { return order_; }

    void interpolant(Segment& out) override {
        whole_->interpolant(out);
        out.pin_end(end_state());
        if (stiff_ || order_ <= 2) return;
        // The halves also gave the middle and its rate. Adding theta^2 (1 - theta) (a + b theta) to match them makes
        // the curve as good as the step, at no evaluation.
        const int degree = out.degree();
        out.cover(out.start(), out.end(), std::max(degree, 4));
        for (int i = 0; i < count(middle_); ++i) {
            double* c = out.row(i);
            const double gap = middle_[i] - polynomial_value(c, degree, 0.5);
            const double b = 8 * (out.length() * middle_rate_[i] - polynomial_slope(c, degree, 0.5)) - 16 * gap;
            const double a = 8 * gap - b / 2;
            std::fill(c + degree + 1, c + out.degree() + 1, 0);
            c[2] += a;
            c[3] += b - a;
            c[4] -= b;
        }
    }

    void persist(Archive& archive) override { archive(*whole_, *halves_, accepted_); }

private:
    std::unique_ptr<Stepper> whole_;
    std::unique_ptr<Stepper> halves_;
    int order_;
    bool stiff_;
    System& system_;
    Tolerance tolerance_;
    Vector middle_;
    Vector middle_rate_;
    Vector difference_;
    bool accepted_ = false;
};

}  // namespace

std::unique_ptr<Stepper> make_step_doubling(std::unique_ptr<Stepper> whole, std::unique_ptr<Stepper> halves, int order,
                                            bool stiff, const StepperSetup& setup) {
    return std::make_unique<StepDoubling>(std::move(whole), std::move(halves), order, stiff, setup);
}

}  // namespace saltus::detail
