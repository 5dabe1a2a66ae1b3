// The implicit Euler scheme for linear complementarity systems. It shares no code with the engine.
//
//     E (x+ - x) = h (A x+ + u(t+) + B m)        y = C x+ + c(t+) + D m
//     for each switch:  y > 0 only if m = lower,   y < 0 only if m = upper,   lower <= m <= upper
//
// Eliminating x+ leaves y = y_free + M m, with M = h C (E - h A)^-1 B + D. Each step solves that by enumeration.
// See Acary and Brogliato, Numerical Methods for Nonsmooth Dynamical Systems (2008). Where y is a gap between bodies,
// this is Paoli and Schatzman's scheme with no restitution.

#include "tests/coupled/time_stepper.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace saltus::detail::coupled {

namespace {

using Matrix = std::vector<Vector>;

/// Redundant surfaces leave a pivot of rounding error. Every other pivot is within a few decades of its diagonal.
constexpr double singular_pivot = 1e-9;

/// A redundant surface whose multiplier is on a bound is zero only to the rounding of states of order one.
constexpr double rounding_slack = 1e-14;

/// Gauss-Jordan elimination. The matrices have no negative principal minor, so they need no exchange of rows.
std::optional<Matrix> inverse(const Matrix& matrix) {
    const int n = count(matrix);
    Matrix left = matrix;
    Matrix right(n, Vector(n));
    for (int i = 0; i < n; ++i) right[i][i] = 1;
    for (int i = 0; i < n; ++i) {
        const double pivot = left[i][i];
        if (pivot <= singular_pivot * matrix[i][i]) return std::nullopt;
        for (int j = 0; j < n; ++j) {
            left[i][j] /= pivot;
            right[i][j] /= pivot;
        }
        for (int row = 0; row < n; ++row) {
            const double factor = row == i ? 0 : left[row][i];
            for (int j = 0; j < n; ++j) {
                left[row][j] -= factor * left[i][j];
                right[row][j] -= factor * right[i][j];
            }
        }
    }
    return right;
}

/// Solves y = y_free + M m by trying each multiplier on its lower bound, on its upper bound, and between them.
class Enumeration {
public:
    Enumeration(Matrix matrix, const std::vector<Switch>& switches)
        : matrix_(std::move(matrix)), multipliers_(switches.size()) {
        for (const Switch& one : switches) {
            lower_.push_back(one.law == Law::relay ? -1 : 0);
            upper_.push_back(one.law == Law::relay ? 1 : infinity);
        }
        add_combinations({});
    }

    const Vector& solve(const Vector& y_free) {
        if (attempt(combinations_[last_], y_free) <= rounding_slack) return multipliers_;
        double least = infinity;
        for (int k = 0; k < count(combinations_); ++k) {
            if (const double violation = attempt(combinations_[k], y_free); violation < least) {
                least = violation;
                last_ = k;
            }
        }
        attempt(combinations_[last_], y_free);
        return multipliers_;
    }

private:
    enum class Place { lower, upper, between };

    struct Combination {
        std::vector<Place> places;
        /// The switches whose surface is kept at zero, and the inverse of their block of M.
        std::vector<int> held{};
        Matrix inverse{};
        /// The multipliers on their bounds, with zero for the others, and what they add to y.
        Vector bounds{};
        Vector shift{};
    };

    void add_combinations(const std::vector<Place>& places) {
        if (places.size() == matrix_.size()) return add_combination(places);
        for (const Place place : {Place::lower, Place::upper, Place::between}) {
            if (place == Place::upper && upper_[places.size()] == infinity) continue;
            std::vector<Place> longer = places;
            longer.push_back(place);
            add_combinations(longer);
        }
    }

    /// Singular combinations are left out: the solutions then form a polytope, and its vertices are in other ones.
    void add_combination(const std::vector<Place>& places) {
        const int n = count(places);
        Combination combination{.places = places, .bounds = Vector(n), .shift = Vector(n)};
        for (int k = 0; k < n; ++k) {
            if (places[k] == Place::between) combination.held.push_back(k);
            else combination.bounds[k] = places[k] == Place::lower ? lower_[k] : upper_[k];
            for (int i = 0; i < n; ++i) combination.shift[i] += matrix_[i][k] * combination.bounds[k];
        }
        Matrix block;
        for (const int i : combination.held) {
            block.emplace_back();
            for (const int j : combination.held) block.back().push_back(matrix_[i][j]);
        }
        if (const std::optional<Matrix> inverted = inverse(block)) {
            combination.inverse = *inverted;
            combinations_.push_back(std::move(combination));
        }
    }

    /// Sets the multipliers, and returns how far they are from a solution, in the units of y.
    double attempt(const Combination& combination, const Vector& y_free) {
        const std::vector<int>& held = combination.held;
        for (int k = 0; k < count(y_free); ++k) multipliers_[k] = combination.bounds[k];
        for (int i = 0; i < count(held); ++i)
            for (int j = 0; j < count(held); ++j)
                multipliers_[held[i]] -= combination.inverse[i][j] * (y_free[held[j]] + combination.shift[held[j]]);
        double violation = 0;
        for (int k = 0; k < count(y_free); ++k) {
            if (combination.places[k] == Place::between) {
                const double excess = std::max(lower_[k] - multipliers_[k], multipliers_[k] - upper_[k]);
                violation = std::max(violation, matrix_[k][k] * excess);
            } else {
                double y = y_free[k] + combination.shift[k];
                for (const int j : held) y += matrix_[k][j] * multipliers_[j];
                violation = std::max(violation, combination.places[k] == Place::lower ? -y : y);
            }
        }
        return violation;
    }

    Matrix matrix_;
    Vector lower_;
    Vector upper_;
    Vector multipliers_;
    std::vector<Combination> combinations_;
    int last_ = 0;
};

/// x+ = free_motion (x, u(t+)) + the sum of response * m.
struct StepMap {
    std::vector<Linear> free_motion;
    std::vector<Linear> responses;
};

StepMap step_map(const System& system, double h) {
    const int n = count(system.states);
    Matrix implicit(n, Vector(n));
    for (int i = 0; i < n; ++i) {
        for (int j = 0; j < n; ++j) implicit[i][j] = -h * system.states[i].flow.of[j];
        implicit[i][i] += system.states[i].inertia;
    }
    const Matrix solved = inverse(implicit).value();
    StepMap map{std::vector<Linear>(n), std::vector<Linear>(system.switches.size())};
    for (int j = 0; j < n; ++j) {
        Linear known = system.states[j].inertia * term(j);
        for (int input = constant; input < term_count; ++input) known.of[input] = h * system.states[j].flow.of[input];
        for (int i = 0; i < n; ++i) {
            map.free_motion[i] += solved[i][j] * known;
            for (int k = 0; k < count(system.switches); ++k)
                map.responses[k].of[i] += h * solved[i][j] * system.switches[k].push.of[j];
        }
    }
    return map;
}

Matrix coupling_matrix(const std::vector<Switch>& switches, const StepMap& map) {
    const int n = count(switches);
    Matrix matrix(n, Vector(n));
    for (int i = 0; i < n; ++i) {
        for (int j = 0; j < n; ++j) matrix[i][j] = dot(switches[i].surface, map.responses[j]);
        matrix[i][i] += switches[i].resistance;
    }
    return matrix;
}

}  // namespace

Vector sample_times(const System& system) {
    Vector times(sample_count);
    for (int k = 0; k < sample_count; ++k) times[k] = system.stop * (k + 1) / sample_count;
    return times;
}

Trajectory time_step(const System& system, int steps_per_sample) {
    const int n = count(system.states);
    const double h = system.stop / sample_count / steps_per_sample;
    const StepMap map = step_map(system, h);
    Enumeration enumeration(coupling_matrix(system.switches, map), system.switches);

    Linear now = term(constant);
    for (int i = 0; i < n; ++i) now.of[i] = system.states[i].initial;
    Vector y_free(system.switches.size());
    Trajectory trajectory;
    for (const double sample_time : sample_times(system)) {
        for (int remaining = steps_per_sample - 1; remaining >= 0; --remaining) {
            const double t = sample_time - remaining * h;
            now.of[ramp] = t;
            now.of[sine] = std::sin(system.frequency * t);
            now.of[cosine] = std::cos(system.frequency * t);
            const Linear before = now;
            for (int i = 0; i < n; ++i) now.of[i] = dot(map.free_motion[i], before);
            for (int k = 0; k < count(y_free); ++k) y_free[k] = dot(system.switches[k].surface, now);
            const Vector& multipliers = enumeration.solve(y_free);
            for (int k = 0; k < count(y_free); ++k)
                for (int i = 0; i < max_states; ++i) now.of[i] += multipliers[k] * map.responses[k].of[i];
        }
        trajectory.push_back({sample_time, Vector(now.of.begin(), now.of.begin() + n)});
    }
    return trajectory;
}

}  // namespace saltus::detail::coupled
