// O'Regan (1970), section 2: go two more steps past the crossing, and interpolate time as a cubic of the guard.
// With the guard's values g_k and the states y_k at t + k h, for k = 0 to 3, and Lagrange's weights L_k,
//   theta = sum_k k L_k(0; g_0, ..., g_3),   y = sum_k y_k L_k(theta; 0, 1, 2, 3).
#include "hybrid/locating/locators.hpp"

namespace saltus::detail {

namespace {

using FourPoints = std::array<double, 4>;

FourPoints lagrange_weights(const FourPoints& nodes, double x) {
    FourPoints weights{1, 1, 1, 1};
    for (int i = 0; i < 4; ++i)
        for (int j = 0; j < 4; ++j)
            if (j != i) weights[i] *= (x - nodes[j]) / (nodes[i] - nodes[j]);
    return weights;
}

class InverseInterpolation final : public Locator {
public:
    explicit InverseInterpolation(const LocatorSetup& setup) : Locator(setup), crossing_step_(count(run_.y)) {
        states_.fill(run_.y);
        guards_.fill(Vector(2 * run_.surfaces.size()));
    }

    bool advance(double limit) override {
        if (!integrator_.try_step(std::min(limit, run_.t + longest_))) return false;
        integrator_.accept();
        if (!functions_.find_passed(integrator_.end(), integrator_.end_state())) {
            integrator_.finish();
            longest_ *= regrowth;
            return true;
        }
        const bool tabulated = tabulate();
        integrator_.substitute(crossing_step_);
        longest_ = infinity;
        if (!tabulated || !interpolate()) {
            integrator_.move_to(0);
            follow_interpolant();
        } else if (run_.settings.step == 0 && !meets_tolerance()) {
            integrator_.move_to(0);
            functions_.crossings().clear();
            longest_ = crossing_step_.length() * retry_share;
        }
        integrator_.restart();
        return true;
    }

    bool is_idle() const override { return longest_ == infinity; }
    void abandon() override { longest_ = infinity; }
    void persist(Archive& archive) override { archive(longest_); }

private:
    /// Of a step that missed the tolerance. The cubic's error goes as h^4, so this divides it by 256.
    static constexpr double retry_share = 0.25;
    /// Slow, so that the steps are still short when they meet the crossing again, yet recover if they never do.
    static constexpr double regrowth = 1.25;
    /// Of the span. It ends the retries at a guard that no cubic fits, such as one with a multiple root.
    static constexpr double short_enough = 1e-6;
    /// In tolerances. The estimate adds up two bounds and is spent once an event, so it gets more room than a step.
    static constexpr double most_error = 10;
    /// A root so early may be the event that was just handled, which only a search of the interpolant can tell.
    static constexpr double least_theta = 1e-9;

    /// An adaptive step suits its method, and can be far too long for a cubic through four of them.
    bool meets_tolerance() {
        const double h = crossing_step_.length();
        const Crossing& crossing = functions_.crossings().front();
        const double residual =
            functions_.sample(run_.t, run_.y.data())[crossing.entry] - functions_.crossing_value(crossing);
        const double late = std::abs(residual / (guards_[1][crossing.entry] - guards_[0][crossing.entry]));
        Vector& error = states_[3];
        crossing_step_.state_at(integrator_.theta(), error.data());
        for (int i = 0; i < count(error); ++i)
            error[i] = std::abs(error[i] - run_.y[i]) + late * std::abs(states_[1][i] - states_[0][i]);
        const Tolerance& tolerance = run_.settings.tolerance;
        return h < short_enough * run_.settings.span + step_limits::well_resolved * run_.instant() ||
               (late * h <= tolerance.relative * run_.settings.span &&
                error_norm(tolerance, error, states_[0].data(), states_[1].data()) <= most_error);
    }

    void record(int point) {
        states_[point] = run_.y;
        guards_[point] = functions_.sample(run_.t, run_.y.data());
    }

    bool tabulate() {
        crossing_step_ = integrator_.segment();
        record(0);
        for (int point = 1; point < 4; ++point) {
            if (point > 1) {
                if (!integrator_.try_uncontrolled(crossing_step_.start() + point * crossing_step_.length()))
                    return false;
                integrator_.stepper().accept();
                integrator_.discard();
            }
            integrator_.finish();
            record(point);
        }
        return true;
    }

    /// False unless every guard that crossed is monotone over the four points: otherwise time is no function of it.
    bool interpolate() {
        Crossing first;
        double earliest = infinity;
        for (const Crossing& crossing : functions_.crossings()) {
            FourPoints values{};
            for (int point = 0; point < 4; ++point) {
                values[point] = guards_[point][crossing.entry];
                if (point > 0 && !(crossing.side * (values[point] - values[point - 1]) > 0)) return false;
            }
            const FourPoints weights = lagrange_weights(values, functions_.crossing_value(crossing));
            const double theta = weights[1] + 2 * weights[2] + 3 * weights[3];
            if (!(theta > least_theta && theta <= 1)) return false;
            if (theta < earliest) first = crossing;
            earliest = std::min(earliest, theta);
        }
        functions_.crossings().assign(1, first);
        integrator_.move_to(earliest);
        const FourPoints weights = lagrange_weights({0, 1, 2, 3}, earliest);
        for (int i = 0; i < count(run_.y); ++i) {
            run_.y[i] = states_[0][i];
            for (int point = 1; point < 4; ++point) run_.y[i] += weights[point] * (states_[point][i] - states_[0][i]);
        }
        return true;
    }

    double longest_ = infinity;
    Segment crossing_step_;
    std::array<Vector, 4> states_;
    std::array<Vector, 4> guards_;
};

}  // namespace

std::unique_ptr<Locator> make_inverse_interpolation(const LocatorSetup& setup) {
    return std::make_unique<InverseInterpolation>(setup);
}

}  // namespace saltus::detail
