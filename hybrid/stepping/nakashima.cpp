// Nakashima's explicit methods, whose weight varies so that each component's own decay is stable.
#include "hybrid/stepping/steppers.hpp"

namespace saltus::detail {

namespace {

/// The weight is numerator / (numerator + excess).
struct Weight {
    double numerator;
    double excess;
};

using WeightRule = Weight (*)(double y, double first, double second);

class Nakashima final : public Stepper {
public:
    Nakashima(WeightRule rule, System& system)
        : rule_(rule), system_(system), y_(system.size()), second_(y_), result_(y_) {}

    double attempt(const Attempt& step) override {
        step_ = step;
        const double h = step.h();
        std::copy_n(step.y, y_.size(), y_.begin());
        result_ = y_;
        add_scaled(result_, 0.5 * h, step.rate);
        system_.rates(step.t + 0.5 * h, result_.data(), second_.data());
        for (int i = 0; i < count(y_); ++i) {
            const double first = h * step.rate[i];
            const double second = h * second_[i];
            result_[i] = y_[i] + first + 2 * weight(rule_(y_[i], first, second)) * (second - first);
        }
        return all_finite(result_) ? 0 : not_a_number;
    }

    const double* end_state() const override { return result_.data(); }

    // A curve that starts along the rate would overshoot wildly on a stiff decay, and the chord has the method's order.
    void interpolant(Segment& out) override { out.chord(step_.t, step_.end, y_.data(), result_.data()); }

private:
    /// Where the denominator has lost nine tenths of its terms to cancellation, this is the midpoint rule.
    static double weight(Weight parts) {
        const double denominator = parts.numerator + parts.excess;
        return std::abs(denominator) > 0.1 * (std::abs(parts.numerator) + std::abs(parts.excess))
                   ? parts.numerator / denominator
                   : 0.5;
    }

    WeightRule rule_;
    System& system_;
    Vector y_;
    Vector second_;
    Vector result_;
    Attempt step_{};
};

}  // namespace

std::unique_ptr<Stepper> make_nakashima1(const StepperSetup& setup) {
    return std::make_unique<Nakashima>([](double y, double first, double) { return Weight{y, -first}; }, setup.system);
}

std::unique_ptr<Stepper> make_nakashima2(const StepperSetup& setup) {
    return std::make_unique<Nakashima>(
        [](double y, double first, double second) {
            return Weight{y - first, 2 * (second - first)};
        },
        setup.system);
}

}  // namespace saltus::detail
