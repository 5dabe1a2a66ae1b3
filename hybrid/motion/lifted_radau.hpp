#pragma once

#include "hybrid/motion/lifted_flow.hpp"

namespace saltus::detail {

/// Takes the steps at the corner of a root, whatever the run's method is.
///
/// It is the Radau IIA method with three stages (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.5),
/// on the lifted flow. That method is algebraically stable, so on a monotone law its stages have one solution however
/// steep the law is. With W the inverse of its matrix, they solve
///   Σ_j W_ij (Y_j - y) / h = f(t + c_i h, Y_i, R_i),   0 = g(t + c_i h, Y_i, R_i),   R_i = max(a(Y_i), 0)^p,
/// by Newton's method with a fresh Jacobian at each stage. An embedded formula would assume smoothness. So the error
/// is how far the stages of two half steps lie from the whole step's cubic, and the result is that of the halves.
class LiftedRadau final : public Stepper {
public:
    LiftedRadau(Run& run, Field& field);

    double attempt(const Attempt& step) override;
    void restart() override { flow_.restart(); }
    void persist(Archive& archive) override { archive(flow_); }
    const double* end_state() const override { return result_.data(); }
    void interpolant(Segment& out) override { out = curve_; }
    int error_order() const override { return 3; }

    LiftedFlow& flow() { return flow_; }

private:
    static constexpr int stages = 3;

    double* stage(Vector& points, int s) const { return points.data() + static_cast<std::ptrdiff_t>(s) * width_; }
    bool solve(double t, double end, const double* y, Vector& points);
    bool find_move(double t, double h, const double* y, Vector& points);
    void fit_cubic(const Attempt& step);
    double take_half(int half);

    LiftedFlow flow_;
    bool fixed_step_;
    int size_;
    int width_;
    LinearSolver solver_;
    SparseMatrix matrix_;
    Vector whole_;
    Vector half_;
    Vector move_;
    Vector result_;
    Vector middle_;
    Vector on_curve_;
    Segment curve_;
};

}  // namespace saltus::detail
