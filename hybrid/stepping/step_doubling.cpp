#include "hybrid/stepping/steppers.hpp"

namespace saltus::detail {

namespace {

class StepDoubling final : public Stepper {
public:
    StepDoubling(std::unique_ptr<Stepper> whole, std::unique_ptr<Stepper> halves, int order, const StepperSetup& setup)
        : whole_(std::move(whole)),
          halves_(std::move(halves)),
          order_(order),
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
        if (std::isnan(whole_->attempt(step)) || std::isnan(halves_->attempt({step.t, middle, step.y, step.rate})))
            return not_a_number;
        halves_->accept();
        std::copy_n(halves_->end_state(), size, middle_.begin());
        if (const double* rate = halves_->end_rate()) std::copy_n(rate, size, middle_rate_.begin());
        else system_.rates(middle, middle_.data(), middle_rate_.data());
        if (std::isnan(halves_->attempt({middle, step.end, middle_.data(), middle_rate_.data()}))) return not_a_number;
        for (int i = 0; i < size; ++i) difference_[i] = end_state()[i] - whole_->end_state()[i];
        return error_norm(tolerance_, difference_, step.y, end_state());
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
    }

    void persist(Archive& archive) override { archive(*whole_, *halves_, accepted_); }

private:
    std::unique_ptr<Stepper> whole_;
    std::unique_ptr<Stepper> halves_;
    int order_;
    System& system_;
    Tolerance tolerance_;
    Vector middle_;
    Vector middle_rate_;
    Vector difference_;
    bool accepted_ = false;
};

}  // namespace

std::unique_ptr<Stepper> make_step_doubling(std::unique_ptr<Stepper> whole, std::unique_ptr<Stepper> halves, int order,
                                            const StepperSetup& setup) {
    return std::make_unique<StepDoubling>(std::move(whole), std::move(halves), order, setup);
}

}  // namespace saltus::detail
