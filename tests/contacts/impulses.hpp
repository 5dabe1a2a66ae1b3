#pragma once

// One step's complementarity problem: the impulses that give lawful rates at the end of the step.

#include <algorithm>
#include <vector>

#include "linear.hpp"

enum class Kind { gap, pressed, joint };

/// At a brink the contact sticks with all of its static friction. Redundant contacts have their solutions there.
enum class State { sticks, open, forward, backward, forward_brink, backward_brink };

/// A closed contact or a joint. Its rows are its normal, then its slips.
struct Touch {
    Kind kind;
    int row, slips;
    double kinetic, holding;
    double pressure;  ///< The normal impulse, if it is `pressed`.
    State state;
};

/// rates = free + response * impulses. The free rate of a normal includes the rebound.
struct Problem {
    static constexpr double tiny_rate = 1e-11;
    static constexpr double tiny_impulse = 1e-13;

    std::vector<Touch> touches;
    int rows = 0;
    Matrix response{};
    Vector free{}, impulses{};

    double rate(int row) const { return free[row] + dot(rows, response[row], impulses); }

    /// Solves for the touches' states, and says whether the laws then hold.
    bool try_states() {
        for (const Touch& touch : touches) {
            const int normal = touch.row;
            if (touch.kind == Kind::pressed || touch.state == State::open) {
                prescribe(normal, touch.kind == Kind::pressed ? touch.pressure : 0);
            } else {
                hold(normal);
            }
            if (touch.slips == 0) continue;
            if (touch.state == State::sticks) {
                hold(normal + 1);
            } else {
                prescribe(normal + 1, 0);
                system_.matrix[normal + 1][normal] = drag(touch);
            }
        }
        if (!system_.factor(rows)) return false;
        system_.solve(impulses);
        return std::ranges::all_of(touches, [&](const Touch& touch) { return lawful(touch); });
    }

    /// Moves on to the next combination of states. False after the last.
    bool next_states() {
        for (Touch& touch : touches) {
            int state = static_cast<int>(touch.state) + 1;
            if (touch.kind == Kind::pressed && state == static_cast<int>(State::open)) ++state;
            touch.state = static_cast<State>(state < choices(touch) ? state : 0);
            if (touch.state != State::sticks) return true;
        }
        return false;
    }

    /// A bit for each touch that static friction holds.
    unsigned held() const {
        unsigned bits = 0;
        for (const Touch& touch : touches) {
            const bool still = touch.holding > touch.kinetic && std::abs(rate(touch.row + 1)) <= tiny_rate;
            bits = 2 * bits + static_cast<unsigned>(still);
        }
        return bits;
    }

    /// A circle has no corners to try, so friction in a plane is relaxed by projected Gauss-Seidel sweeps.
    void relax() {
        sweep(&Touch::holding);
        const auto breaks_away = [&](const Touch& touch) {
            return touch.holding > touch.kinetic && std::hypot(rate(touch.row + 1), rate(touch.row + 2)) > tiny_rate;
        };
        if (std::ranges::any_of(touches, breaks_away)) sweep(&Touch::kinetic);
    }

private:
    static int choices(const Touch& touch) {
        if (touch.kind == Kind::joint) return 1;
        if (touch.slips == 0) return 2;
        return touch.holding > touch.kinetic ? 6 : 4;
    }

    static double drag(const Touch& touch) {
        switch (touch.state) {
            case State::forward: return touch.kinetic;
            case State::backward: return -touch.kinetic;
            case State::forward_brink: return touch.holding;
            case State::backward_brink: return -touch.holding;
            default: return 0;
        }
    }

    void hold(int row) {
        std::copy_n(response[row].begin(), rows, system_.matrix[row].begin());
        impulses[row] = -free[row];
    }

    void prescribe(int row, double impulse) {
        std::fill_n(system_.matrix[row].begin(), rows, 0);
        system_.matrix[row][row] = 1;
        impulses[row] = impulse;
    }

    bool lawful(const Touch& touch) const {
        if (touch.kind == Kind::joint) return true;
        if (touch.state == State::open) return rate(touch.row) >= -tiny_rate;
        if (impulses[touch.row] < -tiny_impulse) return false;
        if (touch.slips == 0) return true;
        switch (touch.state) {
            case State::sticks:
                return std::abs(impulses[touch.row + 1]) <= touch.holding * impulses[touch.row] + tiny_impulse;
            case State::forward: return rate(touch.row + 1) >= -tiny_rate;
            case State::backward: return rate(touch.row + 1) <= tiny_rate;
            default: return std::abs(rate(touch.row + 1)) <= tiny_rate;
        }
    }

    void sweep(double Touch::*friction) {
        constexpr int most_sweeps = 2000;
        constexpr double settled = 1e-12;
        for (int sweeps = 0; sweeps < most_sweeps; ++sweeps) {
            double change = 0;
            const auto set = [&](int row, double impulse) {
                change = std::max(change, std::abs(impulse - impulses[row]) * response[row][row]);
                impulses[row] = impulse;
            };
            for (const Touch& touch : touches) {
                const int n = touch.row, a = n + 1, b = n + 2;
                set(n, touch.kind == Kind::pressed ? touch.pressure
                                                   : std::max(0.0, impulses[n] - rate(n) / response[n][n]));
                if (touch.slips == 0) continue;
                const double stiffness = std::max(response[a][a], response[b][b]) + std::abs(response[a][b]);
                const double x = impulses[a] - rate(a) / stiffness, y = impulses[b] - rate(b) / stiffness;
                const double size = std::sqrt(x * x + y * y), limit = touch.*friction * impulses[n];
                const double share = size > limit ? limit / size : 1;
                set(a, share * x);
                set(b, share * y);
            }
            if (change < settled) return;
        }
    }

    Elimination system_;
};
