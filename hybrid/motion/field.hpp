#pragma once

#include "hybrid/motion/impact_law.hpp"

namespace saltus::detail {

/// The flow that is integrated: the model's own, plus one multiple of a direction for each constraint.
///
/// For sliding the direction is the difference of the two sides' flows, and the multiplier is Filippov's weight of
/// the positive side. For contact it is the reset's jump direction. The multipliers keep every surface at rest.
class Field final : public System {
public:
    Field(Run& run, Constraints& constraints);

    int size() const override { return run_.model.size(); }
    void rates(double t, const double* y, double* out) override;
    int differential_size() const override { return constraints_.enforced() > 0 ? size() : run_.model.states; }
    void residuals(double t, const double* y, double* out) override;
    void jacobian(double t, const double* y, SparseMatrix& by_state, double* by_time) override;
    StepKernel step_kernel(const Tableau& tableau, bool fixed_step) override {
        return run_.equations->step_kernel(tableau, fixed_step);
    }
    const double* begin_kernel(int evaluations) override;

    /// Whether this is the model's flow and nothing more, as its Taylor series assumes.
    bool is_plain() const {
        return constraints_.enforced() == 0 && run_.model.unknowns == 0 && run_.model.delays.empty();
    }

    /// Finds the multipliers. False if the constraints do not determine them.
    bool find_multipliers(double t, const double* y);
    double multiplier(int k) const { return multipliers_[k]; }

    /// How much raising a multiplier raises the rate that it controls. Sliding attracts while this is negative.
    double own_gain(int k) const { return own_gains_[k]; }

    /// Positive while a constraint holds, and zero at its release.
    double margin(int k) const;

    /// The margin of the constraint on a surface, along a piece of a step. False if that takes sampling.
    bool enclose_margin(int surface, const Segment& path, double from, double to, Enclosure& out);

    /// Evaluates `function(point, out)` as the same combination of the sliding surfaces' sides as the flow.
    template <class Function>
    void blend(double t, const double* y, int size, double* out, Function function) {
        if (!is_sliding() || !find_multipliers(t, y)) return function(Point{t, y, run_.held.data()}, out);
        function(on_branch(t, y, none), low_values_.data());
        std::copy_n(low_values_.begin(), size, out);
        for (int k = 0; k < constraints_.enforced(); ++k) {
            if (constraints_.all()[k].is_contact()) continue;
            function(on_branch(t, y, k), high_values_.data());
            for (int i = 0; i < size; ++i)
                out[i] += std::clamp(multipliers_[k], 0.0, 1.0) * (high_values_[i] - low_values_[i]);
        }
    }

    /// Puts the run's state back on its constraints, and solves the unknowns if asked. Returns whether it moved.
    bool project(bool with_unknowns);
    void solve_unknowns();

    PlainFlow& plain() { return plain_; }
    SurfaceCalculus& calculus() { return calculus_; }
    ImpactLaw& impact_law() { return impact_law_; }

    [[noreturn]] void fail_as_coupled() const;

private:
    static constexpr int all_raised = -2;

    bool is_sliding() const;
    double* direction(int k) { return directions_.data() + static_cast<std::ptrdiff_t>(k) * size(); }

    /// The branches with every sliding surface on its negative side, but for constraint `raised`.
    const double* branches(double t, const double* y, int raised);
    Point on_branch(double t, const double* y, int raised);
    bool solve_multipliers(Point at);
    void project_onto(int k);
    void require_independent();

    Run& run_;
    Constraints& constraints_;
    PlainFlow plain_;
    SurfaceCalculus calculus_;
    ImpactLaw impact_law_;
    JacobianByDifferences differences_;
    Vector held_;
    Vector branch_y_;
    Vector base_;
    Vector probe_;
    Vector directions_;
    Vector multipliers_;
    Vector own_gains_;
    Vector low_values_;
    Vector high_values_;
    Vector slopes_;
    SparseMatrix gains_;
    bool coupled_ = false;
    std::vector<std::unique_ptr<LinearSolver>> solvers_;  // by size
};

}  // namespace saltus::detail
