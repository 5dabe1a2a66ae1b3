#pragma once

#include "hybrid/motion/flat_unknowns.hpp"

namespace saltus::detail {

/// Fills a Jacobian by forward differences of `function(t, y, out)`.
class JacobianByDifferences {
public:
    explicit JacobianByDifferences(int size) : probe_(size), base_(size), moved_(size) {}

    template <class Function>
    void operator()(const Run& run, double t, const double* y, SparseMatrix& by_state, double* by_time,
                    Function function) {
        // The relative move that balances the errors of truncation and of rounding in a forward difference.
        constexpr double root_epsilon = 0x1p-26;
        // In atol. A state near 0 has the scale atol / rtol, which a tiny rtol would make far too large.
        constexpr double largest_scale = 1e6;
        // With atol = 0 a state at 0 must still move, and the quotient must not overflow.
        constexpr double smallest_scale = 1e-100;
        // In steps. A step is shorter than the time in which the flow changes, so the move is a larger share.
        constexpr double time_move = 64 * root_epsilon;
        const int size = count(probe_);
        const double h = run.workplace.time_scale;
        std::copy_n(y, size, probe_.begin());
        function(t, y, base_.data());
        by_state.clear();
        for (int column = 0; column < size; ++column) {
            const Tolerance& tolerance = run.settings.tolerance;
            probe_[column] +=
                root_epsilon *
                std::max(std::abs(y[column]), std::clamp(tolerance.absolute / tolerance.relative, smallest_scale,
                                                         largest_scale * tolerance.absolute + smallest_scale));
            function(t, probe_.data(), moved_.data());
            for (int row = 0; row < size; ++row) {
                const double slope = (moved_[row] - base_[row]) / (probe_[column] - y[column]);
                if (slope != 0 && std::isfinite(slope)) by_state.add(row, column, slope);
            }
            probe_[column] = y[column];
        }
        const double later = t + std::max(time_move * h, run.settings.instant_at(t));
        function(later, y, moved_.data());
        for (int row = 0; row < size; ++row)
            by_time[row] = std::isfinite(moved_[row]) ? (moved_[row] - base_[row]) / (later - t) : 0;
    }

private:
    Vector probe_;
    Vector base_;
    Vector moved_;
};

/// The model's flow on one set of branches, with its algebraic equations solved.
class PlainFlow {
public:
    explicit PlainFlow(Run& run);

    /// The derivatives of the states, then the residuals.
    void residuals(Point at, double* out) {
        ++run_.workplace.flow_evals;
        run_.equations->flow(at, out);
    }

    void jacobian(Point at, SparseMatrix& by_state, double* by_time);
    /// False if it takes differences. An exact derivative can be infinite where the function is fine.
    bool exact_jacobian(Point at, SparseMatrix& by_state, double* by_time) {
        return run_.equations->jacobian(at, by_state, by_time) && all_finite(by_state.values) &&
               all_finite(by_time, run_.model.size());
    }

    /// The derivatives of all of y. The unknowns in `at` are only a first guess.
    void rates(Point at, double* out) {
        if (run_.model.unknowns == 0) residuals(at, out);
        else rates_with_unknowns(at, out);
    }

    /// Sets the unknowns' entries of `rate` to suit its other entries, at the point last solved.
    void complete_rates(double* rate);

    /// Adds to each unknown's radius how far the states' radii, and that of time, can move it.
    void widen_for_unknowns(Point at, double time_radius, Vector& radius);

    enum class Progress { solved, moved, failed };
    /// Newton's method gains one e-fold of a diode's current in each.
    static constexpr int most_iterations = 200;
    /// One move of the unknowns in y toward their root.
    Progress iterate(double t, double* y, const double* held);

    /// Solves for the unknowns in y, starting from their values there.
    bool solve(double t, double* y, const double* held);
    /// The same, but it tries the guesses too, and ends the run with the cause if all fail.
    void solve_or_fail(double t, double* y, const double* held);

    static constexpr int guesses = 5;
    /// Puts the user's guesses in y. Later attempts are points near them, in case the Jacobian is singular just there.
    void guess(int attempt, double* y) const;
    [[noreturn]] void explain_failure(Point at);

private:
    void rates_with_unknowns(Point at, double* out);
    bool factor(Point at);
    double newton_step(Point at, Vector& step);
    bool is_rounding_error(Point at);

    Run& run_;
    FlatUnknowns flat_;
    JacobianByDifferences differences_;
    SparseMatrix jacobian_;
    SparseMatrix block_;
    LinearSolver solver_;
    Vector by_time_;
    Vector solved_;
    Vector values_;
    Vector base_;
    Vector step_;
    Vector next_step_;
};

}  // namespace saltus::detail
