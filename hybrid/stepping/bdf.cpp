// Gear's backward differentiation formulas with variable coefficients, so that any sequence of steps is exact on
// polynomials. Rosenbrock steps supply the first points: starting from order one would spoil every event.
#include "hybrid/stepping/bdf.hpp"

#include "hybrid/stepping/divided_differences.hpp"
#include "hybrid/stepping/ringing.hpp"
#include "hybrid/stepping/steppers.hpp"

namespace saltus::detail {

namespace {

constexpr int starting_order = 4;
constexpr int highest_free_order = 5;

// Local errors add up over the many steps of a multistep method, so each aims at a share of the tolerance. At order 5,
// a local error e gives a global one that goes as e^(5/6). A share that goes as rtol^(1/5) keeps that in step with
// rtol.
double share_of_tolerance(double rtol) {
    constexpr double usual_share = 1.0 / 6;
    constexpr double usual_rtol = 1e-5;
    // Any lower, the differences would be rounding error.
    constexpr double least_error = 1e-13;
    return usual_share *
           std::min(1.0, std::max(std::pow(rtol / usual_rtol, 1.0 / highest_free_order), least_error / rtol));
}

/// Newton's method stops when what it leaves undone is this share of the tolerance.
constexpr double newton_target = 0.03;

class Bdf final : public Stepper {
public:
    Bdf(const StepperSetup& setup, bool is_led)
        : system_(setup.system),
          tolerance_(setup.tolerance),
          error_target_(share_of_tolerance(tolerance_.relative)),
          is_led_(is_led),
          fixed_step_(setup.fixed_step),
          fixed_order_(setup.order == 0 && fixed_step_ ? starting_order : setup.order),
          size_(system_.size()),
          starter_(make_rosenbrock4(setup)),
          past_(size_),
          trial_(size_),
          solver_(size_ / system_.copies(), system_.copies()),
          ringing_(system_, tolerance_),
          start_(size_),
          predicted_(size_),
          predicted_rate_(size_),
          correction_(size_),
          update_(size_),
          result_(size_),
          end_rate_(size_) {}

    double attempt(const Attempt& step) override {
        // A step far longer than the one before would magnify the rounding error in the differences.
        if (past_.points() > 2 && step.h() > 20 * (past_.time(0) - past_.time(1))) restart();
        if (past_.points() == 0) {
            past_.begin(step.t, step.y, step.rate);
            order_ = fixed_order_ > 0 ? fixed_order_ : starting_order;
        }
        past_.move_newest(step.y);
        std::copy_n(step.y, size_, start_.begin());
        starting_ = past_.points() <= order_;
        const double error = starting_ ? starter_->attempt(step) : correct(step);
        if (std::isnan(error)) return error;
        trial_.extend(past_, step.end, end_state(), order_ + 3);
        if (starting_ || fixed_step_) return error;
        return error_ = error_at(order_, trial_);
    }

    void accept() override {
        std::swap(past_, trial_);
        accepted_order_ = order_;
        ++jacobian_age_;
        if (starting_) starter_->accept();
        choose_next();
    }

    void restart() override {
        past_.clear();
        starter_->restart();
        jacobian_age_ = unusable_age;
        steady_steps_ = 0;
        ringing_.restart();
    }

    const double* end_state() const override { return starting_ ? starter_->end_state() : result_.data(); }
    const double* end_rate() const override { return starting_ ? nullptr : end_rate_.data(); }
    bool is_wild(bool on_the_way) override {
        if (starting_) return starter_->is_wild(on_the_way);
        // From a prediction that is far off, Newton's method can find a root that is not the solution.
        return order_ > 1 &&
               error_norm({1e3 * tolerance_.absolute, 0.3}, correction_, start_.data(), result_.data()) > 1;
    }
    bool is_unstable() override {
        if (fixed_step_ || order_ <= 2 || past_.points() < order_ + 2 || jacobian_age_ >= unusable_age ||
            factored_shift_ == 0)
            return false;
        return ringing_.is_ringing({past_.time(0), past_.time(0) - past_.time(1), past_.difference(0),
                                    past_.difference(order_ + 1), solver_, factored_shift_});
    }
    int error_order() const override { return starting_order; }
    double preferred_step() const override { return next_step_; }

    void interpolant(Segment& out) override {
        if (starting_) return starter_->interpolant(out);
        if (accepted_order_ > 0) past_.last_step(accepted_order_, out);
        else trial_.last_step(order_, out);
        for (int i = 0; i < size_; ++i) out.row(i)[0] = start_[i];
    }

    bool box(double* centre, double* radius) override {
        if (starting_ || accepted_order_ > 0) return false;
        trial_.box_of_last_step(order_, centre, radius);
        return true;
    }

    void persist(Archive& archive) override {
        archive(past_, jacobian_age_, steady_steps_, factored_shift_, contraction_, next_step_, ringing_);
        archive.index(order_, 1, 7);
        jacobian_.persist_within(archive, size_);
        if (archive.reading() && factored_shift_ > 0 && jacobian_age_ < unusable_age)
            solver_.factor(jacobian_, factored_shift_, system_.differential_size());
    }

private:
    static constexpr int unusable_age = 50;

    /// The weight of the new point in the rate there.
    static double leading_weight(int order, double t, const DividedDifferences& points, int first) {
        double weight = 0;
        for (int j = 0; j < order; ++j) weight += 1 / (t - points.time(first + j));
        return weight;
    }

    double correct(const Attempt& step) {
        accepted_order_ = 0;
        past_.evaluate(order_, step.end, predicted_.data(), predicted_rate_.data());
        const double shift = leading_weight(order_, step.end, past_, 0);
        result_ = predicted_;
        if (jacobian_age_ < unusable_age && iterate(step, shift)) return 0;
        result_ = predicted_;
        // A fixed step cannot shrink, so it gets more Jacobians, each from where the last one led.
        for (int tries = fixed_step_ ? 8 : 1; tries > 0 && all_finite(result_); --tries) {
            system_.jacobian(step.end, result_.data(), jacobian_, update_.data());
            jacobian_age_ = 0;
            factored_shift_ = 0;
            if (iterate(step, shift)) return 0;
        }
        jacobian_age_ = unusable_age;
        return not_a_number;
    }

    bool iterate(const Attempt& step, double shift) {
        const int differential = system_.differential_size();
        if (std::abs(shift - factored_shift_) > 0.15 * shift) {
            factored_shift_ = solver_.factor(jacobian_, shift, differential) ? shift : 0;
            contraction_ = jacobian_age_ == 0 ? 0.5 : 1;
            if (factored_shift_ == 0) return false;
        }
        const double mismatch = std::abs(shift - factored_shift_) / shift;
        double previous = infinity;
        for (int i = 0; i < size_; ++i) correction_[i] = result_[i] - predicted_[i];
        for (int iteration = 0; iteration < 4; ++iteration) {
            system_.residuals(step.end, result_.data(), update_.data());
            for (int i = 0; i < differential; ++i) update_[i] -= predicted_rate_[i] + shift * correction_[i];
            solver_.solve(update_.data());
            for (int i = 0; i < size_; ++i) {
                correction_[i] += update_[i];
                result_[i] = predicted_[i] + correction_[i];
                end_rate_[i] = predicted_rate_[i] + shift * correction_[i];
            }
            const double size = error_norm(tolerance_, update_, system_.sizes(step.y), result_.data());
            if (!(size < 2 * previous)) return false;
            // The remembered rate of convergence creeps up, so that it is measured again before long.
            contraction_ = iteration == 0 ? std::min(1.0, 1.25 * contraction_) : std::max(size / previous, 0.003);
            const double rate = std::min(1.0, std::max(contraction_, mismatch));
            // An old Jacobian that is far too stiff makes every update small, however far off the solution is.
            const double remaining = size * rate / (jacobian_age_ == 0 ? 1 : std::max(1 - rate, 1e-6));
            if (remaining <= (fixed_step_ ? 0.01 : 1) * newton_target) return true;
            previous = size;
        }
        return false;
    }

    /// The local error that the formula of this order makes, or would have made, in the newest step.
    double error_at(int order, const DividedDifferences& points) const {
        double factor = 1 / leading_weight(order, points.time(0), points, 1);
        for (int j = 1; j <= order; ++j) factor *= points.time(0) - points.time(j);
        return factor * error_norm(tolerance_, {points.difference(order + 1), start_.size()},
                                   system_.sizes(start_.data()), points.difference(0));
    }

    double growth_at(int order) const {
        return std::pow(error_target_ / (error_at(order, past_) + 1e-12), 1.0 / (order + 1));
    }

    // The step and the order stay put for a few steps after a change. That keeps the formulas stable, and the LU in
    // use.
    void choose_next() {
        const double h = past_.time(0) - past_.time(1);
        next_step_ = h;
        if (starting_ || fixed_step_) return;
        const bool is_settled = ++steady_steps_ <= order_ || (is_led_ && order_ == highest_free_order);
        if (is_settled && (is_led_ ? error_ : error_at(order_, past_)) < 3 * error_target_) return;
        double growth = growth_at(order_);
        const int current = order_;
        for (const int order : {current - 1, current + 1}) {
            if (fixed_order_ > 0 || steady_steps_ <= current || order < 1 || order > highest_free_order ||
                order + 2 > past_.points())
                continue;
            if (const double other = 0.95 * growth_at(order); other > growth) {
                growth = other;
                order_ = order;
            }
        }
        if (order_ == current && growth > 0.9 && growth < 1.2) return;
        next_step_ = h * std::clamp(growth, 0.3, order_ < 6 ? 4.0 : 2.0);
        steady_steps_ = 0;
    }

    System& system_;
    Tolerance tolerance_;
    double error_target_;
    bool is_led_;
    bool fixed_step_;
    int fixed_order_;
    int size_;
    std::unique_ptr<Stepper> starter_;
    DividedDifferences past_;
    DividedDifferences trial_;
    SparseMatrix jacobian_;
    LinearSolver solver_;
    RingingWatch ringing_;
    Vector start_;
    Vector predicted_;
    Vector predicted_rate_;
    Vector correction_;
    Vector update_;
    Vector result_;
    Vector end_rate_;
    int order_ = starting_order;
    int accepted_order_ = 0;  // 0 while the last attempt is not accepted
    int jacobian_age_ = unusable_age;
    int steady_steps_ = 0;
    double factored_shift_ = 0;
    double contraction_ = 0.5;
    double next_step_ = 0;
    double error_ = 0;  // of the last attempt
    bool starting_ = true;
};

}  // namespace

std::unique_ptr<Stepper> make_bdf(const StepperSetup& setup) { return std::make_unique<Bdf>(setup, /*is_led=*/false); }
std::unique_ptr<Stepper> make_led_bdf(const StepperSetup& setup) {
    return std::make_unique<Bdf>(setup, /*is_led=*/true);
}

}  // namespace saltus::detail
