#include "hybrid/motion/lifted_radau.hpp"

namespace saltus::detail {

namespace {

namespace radau {
constexpr double root_6 = 2.449489742783178;
using Row = std::array<double, 3>;
constexpr Row time{(4 - root_6) / 10, (4 + root_6) / 10, 1};
constexpr std::array<Row, 3> inverse{{
    {2 + root_6 / 2, -6.0 / 5 + 29 * root_6 / 30, 2.0 / 5 - 4 * root_6 / 15},
    {-6.0 / 5 - 29 * root_6 / 30, 2 - root_6 / 2, 2.0 / 5 + 4 * root_6 / 15},
    {-1 + 8 * root_6 / 3, -1 - 8 * root_6 / 3, 5},
}};
}  // namespace radau

}  // namespace

LiftedRadau::LiftedRadau(Run& run, Field& field)
    : flow_(run, field),
      fixed_step_(run.settings.step > 0),
      size_(field.size()),
      width_(flow_.size()),
      solver_(stages * width_),
      whole_(static_cast<std::size_t>(stages) * width_),
      half_(whole_),
      move_(whole_),
      result_(size_),
      middle_(size_),
      on_curve_(size_),
      curve_(size_) {}

bool LiftedRadau::find_move(double t, double h, const double* y, Vector& points) {
    matrix_.clear();
    for (int s = 0; s < stages; ++s) {
        double* residuals = stage(move_, s);
        flow_.linearise(t + radau::time[s] * h, stage(points, s), s * width_, matrix_, residuals);
        for (int other = 0; other < stages; ++other) {
            const double weight = radau::inverse[s][other] / h;
            for (int i = 0; i < flow_.differential_size(); ++i) {
                residuals[i] -= weight * (stage(points, other)[i] - y[i]);
                matrix_.add(s * width_ + i, other * width_ + i, -weight);
            }
        }
    }
    // Pressures and flows are many powers of ten apart, which would mislead the pivoting.
    for (int e = 0; e < count(matrix_.values); ++e) matrix_.values[e] *= flow_.scale(matrix_.columns[e] % width_);
    if (!solver_.factor(matrix_) && !solver_.factor_nudged()) return false;
    solver_.solve(move_.data());
    for (int i = 0; i < count(move_); ++i) move_[i] *= flow_.scale(i % width_);
    return all_finite(move_);
}

bool LiftedRadau::solve(double t, double end, const double* y, Vector& points) {
    // On its way to the corner a root halves in each iteration. A shorter step is cheaper than more of those.
    constexpr int most_iterations = 30;
    const double h = end - t;
    for (int iteration = 0; iteration < most_iterations && find_move(t, h, y, points); ++iteration) {
        bool is_last = true;
        for (int s = 0; s < stages; ++s)
            is_last &= flow_.move(t + radau::time[s] * h, stage(points, s), stage(move_, s));
        if (is_last) return true;
    }
    return false;
}

// Newton's form through the start and the three stages, multiplied out.
void LiftedRadau::fit_cubic(const Attempt& step) {
    const auto [a, b, c] = radau::time;
    curve_.cover(step.t, step.end, stages);
    for (int i = 0; i < size_; ++i) {
        const auto mean_slope = [&](int s) { return (stage(whole_, s)[i] - step.y[i]) / radau::time[s]; };
        const double second = (mean_slope(1) - mean_slope(0)) / (b - a);
        const double third = ((mean_slope(2) - mean_slope(1)) / (c - b) - second) / (c - a);
        double* row = curve_.row(i);
        row[0] = step.y[i];
        row[1] = mean_slope(0) - a * second + a * b * third;
        row[2] = second - (a + b) * third;
        row[3] = third;
    }
}

// Goes on from `result_`. Returns the error.
double LiftedRadau::take_half(int half) {
    const auto theta_of = [=](int s) { return 0.5 * (half + radau::time[s]); };
    for (int s = 0; s < stages; ++s) {
        std::copy_n(stage(whole_, half + (s == stages - 1 ? 1 : 0)), width_, stage(half_, s));
        curve_.state_at(theta_of(s), stage(half_, s));
    }
    if (!solve(curve_.time_at(0.5 * half), curve_.time_at(0.5 * (half + 1)), result_.data(), half_))
        return not_a_number;
    double error = 0;
    for (int s = 0; s < stages; ++s) {
        curve_.state_at(theta_of(s), on_curve_.data());
        for (int i = 0; i < size_; ++i)
            error = worse(error, std::abs(stage(half_, s)[i] - on_curve_[i]) / flow_.tolerance(i, on_curve_[i]));
    }
    std::copy_n(stage(half_, stages - 1), size_, result_.begin());
    return error;
}

double LiftedRadau::attempt(const Attempt& step) {
    flow_.begin(step.t, step.y, whole_.data());
    for (int s = 1; s < stages; ++s) std::copy_n(whole_.begin(), width_, stage(whole_, s));
    if (!solve(step.t, step.end, step.y, whole_)) return not_a_number;
    fit_cubic(step);
    // A step of a few instants has no halves.
    const bool is_whole = fixed_step_ || !(curve_.time_at(0.5) > step.t && curve_.time_at(0.5) < step.end);
    std::copy_n(is_whole ? stage(whole_, stages - 1) : step.y, size_, result_.begin());
    double error = 0;
    if (!is_whole) {
        error = take_half(0);
        if (!(error <= 1)) return error;
        middle_ = result_;
        error = worse(error, take_half(1));
        // A parabola moves the cubic onto the ends of both halves.
        curve_.state_at(0.5, on_curve_.data());
        for (int i = 0; i < size_; ++i) {
            const double at_middle = middle_[i] - on_curve_[i];
            const double at_end = result_[i] - stage(whole_, stages - 1)[i];
            curve_.row(i)[1] += 4 * at_middle - at_end;
            curve_.row(i)[2] += 2 * at_end - 4 * at_middle;
        }
    }
    return !(error <= 1) || flow_.is_in_domain(step.end, result_.data()) ? error : not_a_number;
}

}  // namespace saltus::detail
