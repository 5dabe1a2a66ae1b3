#include "hybrid/motion/plain_flow.hpp"

#include "hybrid/numerics/dense_algebra.hpp"

namespace saltus::detail {

PlainFlow::PlainFlow(Run& run)
    : run_(run),
      differences_(run.model.size()),
      solver_(run.model.unknowns),
      by_time_(run.model.size()),
      solved_(by_time_),
      values_(by_time_),
      base_(run.model.unknowns),
      step_(base_),
      next_step_(base_) {}

void PlainFlow::jacobian(Point at, SparseMatrix& by_state, double* by_time) {
    // An exact derivative can be infinite where the function is fine, as that of sqrt is at 0.
    if (run_.equations->jacobian(at, by_state, by_time) && all_finite(by_state.values) &&
        all_finite(by_time, run_.model.size()))
        return;
    differences_(run_, at.t, at.y, by_state, by_time, [&](double t, const double* y, double* out) {
        residuals({t, y, at.held}, out);
    });
}

bool PlainFlow::factor(Point at) {
    const int states = run_.model.states;
    jacobian(at, jacobian_, by_time_.data());
    block_.clear();
    for (int k = 0; k < count(jacobian_.values); ++k)
        if (jacobian_.rows[k] >= states && jacobian_.columns[k] >= states)
            block_.add(jacobian_.rows[k] - states, jacobian_.columns[k] - states, jacobian_.values[k]);
    return solver_.factor(block_);
}

/// Returns the step's size relative to the tolerance.
double PlainFlow::newton_step(Point at, Vector& step) {
    const int states = run_.model.states;
    residuals(at, values_.data());
    std::copy(values_.begin() + states, values_.end(), step.begin());
    solver_.solve(step.data());
    return error_norm(run_.settings.tolerance, step, base_.data(), base_.data());
}

// Damped Newton for g(z) = 0, with Deuflhard's natural monotonicity test. With J = g'(z) and dz = -J^-1 g(z), it moves
// to z + share dz for the first share of 1, 1/2, 1/4, ... at which
//   |J^-1 g(z + share dz)| < |dz|.
// The norms are in tolerances of z, so the test does not depend on how the equations are scaled.
bool PlainFlow::solve(double t, double* y, const double* held) {
    constexpr int most_iterations = 200;  // Newton's method gains one e-fold of a diode's current in each
    // In tolerances. What is left must not show in a step's error estimate.
    constexpr double converged = 1e-4;
    // After 40 halvings with no gain, the direction leads to no solution.
    constexpr double least_share = 1e-12;
    const Point at{t, y, held};
    double* unknowns = y + run_.model.states;
    const auto move = [&](double share) {
        for (int i = 0; i < count(base_); ++i) unknowns[i] = base_[i] + share * step_[i];
    };
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        std::copy_n(unknowns, base_.size(), base_.begin());
        if (!factor(at)) return false;
        const double size = newton_step(at, step_);
        if (!std::isfinite(size)) return false;
        if (size <= converged) return true;
        // Damping: a step counts only if the next one, with the same Jacobian, would be shorter.
        double share = 1;
        for (move(share); !(newton_step(at, next_step_) < size); move(share /= 2)) {
            if (size <= 1) return true;  // rounding error, and within the tolerance
            if (share < least_share) return false;
        }
    }
    return false;
}

void PlainFlow::complete_rates(double* rate) {
    const int states = run_.model.states;
    std::copy(by_time_.begin() + states, by_time_.end(), rate + states);
    for (int k = 0; k < count(jacobian_.values); ++k)
        if (jacobian_.rows[k] >= states && jacobian_.columns[k] < states)
            rate[jacobian_.rows[k]] += jacobian_.values[k] * rate[jacobian_.columns[k]];
    solver_.solve(rate + states);
}

void PlainFlow::widen_for_unknowns(Point at, Vector& radius) {
    // The states' effects can cancel in one pattern of signs, but hardly in several.
    constexpr int patterns = 3;
    // A pattern moves a state by 3/4 of its radius on average, so the three add up to about one radius.
    constexpr double weight = 0.5;
    const int states = run_.model.states;
    if (states == 0 || !factor(at)) return;
    std::fill(by_time_.begin(), by_time_.end(), 0);
    for (int pattern = 0; pattern < patterns; ++pattern) {
        for (int i = 0; i < states; ++i) values_[i] = scatter(i, pattern) * radius[i];
        complete_rates(values_.data());
        for (int i = states; i < count(radius); ++i) radius[i] += weight * std::abs(values_[i]);
    }
}

void PlainFlow::rates_with_unknowns(Point at, double* out) {
    std::copy_n(at.y, solved_.size(), solved_.begin());
    if (!solve(at.t, solved_.data(), at.held)) {
        std::fill_n(out, solved_.size(), not_a_number);
        return;
    }
    std::copy_n(values_.begin(), run_.model.states, out);
    complete_rates(out);
}

void PlainFlow::solve_or_fail(double t, double* y, const double* held) {
    if (run_.model.unknowns == 0 || solve(t, y, held)) return;
    // The user's guesses come next, then points near them, in case the Jacobian is singular just there.
    constexpr double slight = 1e-3;  // leaves the singular point, but keeps to the solution that the guess meant
    for (const double nudge : {0.0, slight, -slight, 1.0, -1.0}) {
        for (int i = run_.model.states; i < run_.model.size(); ++i) {
            const double guess = run_.model.initial.y[i];
            y[i] = guess + nudge * (1 + std::abs(guess)) * std::abs(scatter(i, 0));
        }
        if (solve(t, y, held)) return;
    }
    std::copy(run_.model.initial.y.begin() + run_.model.states, run_.model.initial.y.end(), y + run_.model.states);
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
