// O'Regan (1970), section 2: go two more steps past the crossing, and interpolate time as a cubic of the guard.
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
        guards_.fill(Vector(2 * run_.model.surfaces.size()));
    }

    bool advance(double limit) override {
        if (!integrator_.try_step(limit)) return false;
        integrator_.accept();
        if (!watch_.mark_passed(integrator_.end(), integrator_.end_state())) {
            integrator_.finish();
            return true;
        }
        const bool tabulated = tabulate();
        integrator_.substitute(crossing_step_);
        if (!tabulated || !interpolate()) {
            integrator_.move_to(0);
            follow_interpolant();
        }
        integrator_.restart();
        return true;
    }

private:
    void record(int point) {
        states_[point] = run_.y;
        guards_[point] = watch_.sample(run_.t, run_.y.data());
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
        Mark first;
        double earliest = infinity;
        for (const Mark& mark : watch_.marks()) {
            FourPoints values{};
            for (int point = 0; point < 4; ++point) {
                values[point] = guards_[point][mark.entry];
                if (point > 0 && !(mark.side * (values[point] - values[point - 1]) > 0)) return false;
            }
            const FourPoints weights = lagrange_weights(values, watch_.threshold(mark));
            const double theta = weights[1] + 2 * weights[2] + 3 * weights[3];
            if (!(theta > 1e-9 && theta <= 1)) return false;
            if (theta < earliest) first = mark;
            earliest = std::min(earliest, theta);
        }
        watch_.marks().assign(1, first);
        integrator_.move_to(earliest);
        const FourPoints weights = lagrange_weights({0, 1, 2, 3}, earliest);
        for (int i = 0; i < count(run_.y); ++i) {
            run_.y[i] = states_[0][i];
            for (int point = 1; point < 4; ++point) run_.y[i] += weights[point] * (states_[point][i] - states_[0][i]);
        }
        return true;
    }

    Segment crossing_step_;
    std::array<Vector, 4> states_;
    std::array<Vector, 4> guards_;
};

}  // namespace

std::unique_ptr<Locator> make_inverse_interpolation(const LocatorSetup& setup) {
    return std::make_unique<InverseInterpolation>(setup);
}

}  // namespace saltus::detail
