#include "hybrid/motion/plain_flow.hpp"

#include "hybrid/numerics/dense_algebra.hpp"

namespace saltus::detail {

PlainFlow::PlainFlow(Run& run)
    : run_(run),
      flat_(run),
      differences_(run.model.size()),
      solver_(run.model.unknowns),
      by_time_(run.model.size()),
      solved_(by_time_),
      values_(by_time_),
      base_(run.model.unknowns),
      step_(base_),
      next_step_(base_) {}

void PlainFlow::jacobian(Point at, SparseMatrix& by_state, double* by_time) {
    if (exact_jacobian(at, by_state, by_time)) return;
    differences_(run_, at.t, at.y, by_state, by_time, [&](double t, const double* y, double* out) {
        residuals({t, y, at.held}, out);
    });
}

bool PlainFlow::factor(Point at) {
    const int states = run_.model.states;
    jacobian({at.t, flat_.off_zero(at.y), at.held}, jacobian_, by_time_.data());
    block_.clear();
    for (int k = 0; k < count(jacobian_.values); ++k)
        if (jacobian_.rows[k] >= states && jacobian_.columns[k] >= states)
            block_.add(jacobian_.rows[k] - states, jacobian_.columns[k] - states, jacobian_.values[k]);
    // With no flow through them, orifices leave the pressure between them open.
    return solver_.factor(block_) || (run_.model.has_roots() && solver_.factor_nudged());
}

/// Returns the step's size relative to the tolerance.
double PlainFlow::newton_step(Point at, Vector& step) {
    const int states = run_.model.states;
    residuals(at, values_.data());
    std::copy(values_.begin() + states, values_.end(), step.begin());
    solver_.solve(step.data());
    return error_norm(run_.settings.tolerance, step, base_.data(), base_.data());
}

// Whether no residual is more than what the last digits of its inputs make.
bool PlainFlow::is_rounding_error(Point at) {
    constexpr double roundings = 8;
    const int states = run_.model.states;
    residuals(at, values_.data());
    for (int i = 0; i < count(base_); ++i)
        next_step_[i] = std::abs(by_time_[states + i]) * run_.settings.instant_at(at.t) - std::abs(values_[states + i]);
    for (int k = 0; k < count(jacobian_.values); ++k)
        if (const int row = jacobian_.rows[k] - states; row >= 0)
            next_step_[row] += roundings * epsilon * std::abs(jacobian_.values[k] * at.y[jacobian_.columns[k]]);
    return std::ranges::all_of(next_step_, [](double room) { return room >= 0; });
}

// Damped Newton for g(z) = 0, with Deuflhard's natural monotonicity test. With J = g'(z) and dz = -J^-1 g(z), it moves
// to z + share dz for the first share of 1, 1/2, 1/4, ... at which
//   |J^-1 g(z + share dz)| < |dz|.
// The norms are in tolerances of z, so the test does not depend on how the equations are scaled.
PlainFlow::Progress PlainFlow::iterate(double t, double* y, const double* held) {
    // In tolerances. The move is made all the same: behind a large gain, even that would show in a rate.
    constexpr double converged = 1e-4;
    // After 40 halvings with no gain, and down to the tolerance, the direction leads to no solution.
    constexpr double least_share = 1e-12;
    const Point at{t, y, held};
    const int states = run_.model.states;
    const auto move = [&](double share) {
        for (int i = 0; i < count(base_); ++i)
            y[states + i] = base_[i] + flat_.limited(states + i, base_[i], share * step_[i]);
    };
    std::copy_n(y + states, base_.size(), base_.begin());
    if (!factor(at)) return Progress::failed;
    const double size = newton_step(at, step_);
    if (!std::isfinite(size)) return Progress::failed;
    move(1);
    if (size <= converged) return Progress::solved;
    for (double share = 1; !(newton_step(at, next_step_) < size); move(share /= 2)) {
        if (size <= 1 && all_finite(values_)) return Progress::solved;  // rounding error, and within the tolerance
        move(0);
        if (share == 1 && is_rounding_error(at)) return Progress::solved;
        if (share < least_share && share * size < 1) return Progress::failed;
    }
    return Progress::moved;
}

bool PlainFlow::solve(double t, double* y, const double* held) {
    Progress progress = Progress::moved;
    for (int iteration = 0; iteration < most_iterations && progress == Progress::moved; ++iteration)
        progress = iterate(t, y, held);
    return progress == Progress::solved;
}

void PlainFlow::complete_rates(double* rate) {
    const int states = run_.model.states;
    std::copy(by_time_.begin() + states, by_time_.end(), rate + states);
    for (int k = 0; k < count(jacobian_.values); ++k)
        if (jacobian_.rows[k] >= states && jacobian_.columns[k] < states)
            rate[jacobian_.rows[k]] += jacobian_.values[k] * rate[jacobian_.columns[k]];
    solver_.solve(rate + states);
}

void PlainFlow::widen_for_unknowns(Point at, double time_radius, Vector& radius) {
    // The states' effects can cancel in one pattern of signs, but hardly in several.
    constexpr int patterns = 3;
    // A pattern moves a state by 3/4 of its radius on average, so the three add up to about one radius.
    constexpr double weight = 0.5;
    const int states = run_.model.states;
    if (!factor(at)) return;
    for (double& slope : by_time_) slope *= time_radius;
    for (int pattern = 0; pattern < patterns; ++pattern) {
        for (int i = 0; i < states; ++i) values_[i] = scatter(i, pattern) * radius[i];
        complete_rates(values_.data());
        for (int i = states; i < count(radius); ++i)
            radius[i] += weight * flat_.limited(i, std::abs(at.y[i]), std::abs(values_[i]));
    }
}

void PlainFlow::rates_with_unknowns(Point at, double* out) {
    std::copy_n(at.y, solved_.size(), solved_.begin());
    if (!solve(at.t, solved_.data(), at.held)) {
        std::fill_n(out, solved_.size(), not_a_number);
        return;
    }
    residuals({at.t, solved_.data(), at.held}, out);
    complete_rates(out);
}

void PlainFlow::guess(int attempt, double* y) const {
    constexpr double slight = 1e-3;  // leaves the singular point, but keeps to the solution that the guess meant
    constexpr std::array<double, guesses> nudges{0, slight, -slight, 1, -1};
    for (int i = run_.model.states; i < run_.model.size(); ++i) {
        const double given = run_.model.initial.y[i];
        y[i] = given + nudges[attempt] * (1 + std::abs(given)) * std::abs(scatter(i, 0));
    }
}

void PlainFlow::solve_or_fail(double t, double* y, const double* held) {
    if (run_.model.unknowns == 0 || solve(t, y, held)) return;
    for (int attempt = 0; attempt < guesses; ++attempt) {
        guess(attempt, y);
        if (solve(t, y, held)) return;
    }
    guess(0, y);
    explain_failure({t, y, held});
}

void PlainFlow::explain_failure(Point at) {
    constexpr int most_for_dense_analysis = 1000;  // it costs the cube of this
    constexpr std::size_t most_names = 10;         // keeps the message readable
    const Structure& model = run_.model;
    factor(at);
    std::vector<std::string> names;
    if (model.unknowns <= most_for_dense_analysis)
        for (const int row : dependent_rows(block_, model.unknowns))
            names.push_back(in_quotes(model.y_names[model.states + row]));
    if (!names.empty())
        throw RunFailure(
            concat("the algebraic equations of ", joined(names),
                   " are singular: they do not fix their unknowns. They may have no solution here, repeat one another, "
                   "or constrain the states alone (index 2 or more: differentiate the constraint)"));
    residuals(at, values_.data());
    for (int i = model.states; i < model.size() && names.size() < most_names; ++i)
        if (values_[i] != 0) names.push_back(in_quotes(model.y_names[i]));
    throw RunFailure(concat("Newton's method finds no solution of the algebraic equations of ", joined(names),
                            ". There may be none, or the guess may be too far off"));
}

}  // namespace saltus::detail
