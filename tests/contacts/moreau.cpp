// Moreau's midpoint time-stepping, which shares no code with the engine. It reads what steppers.py writes, and prints
// the positions at each sample. It ends early, with a word for why, at a step that has no solution or several.
// It also says when two impacts were first too close for it to know their order.

#include <cstdio>
#include <cstdlib>

#include "impulses.hpp"
#include "tape.hpp"

namespace {

/// An approach is an impact if it is more than this acceleration gives in one step.
constexpr double hardest_push = 300;
constexpr double touching = 1e-12;
constexpr double resting_rate = 1e-9;
/// Two solutions differ if their velocities do by more than this acceleration gives in one step.
constexpr double softest_push = 1e-2;

/// The outcome of impacts depends on their order, which is in doubt if they are within this many steps.
constexpr double close_steps = 20;

[[noreturn]] void give_up(const char* why, double t) {
    std::printf("%s %.17g\n", why, t);
    std::exit(0);
}

struct Constraint {
    explicit Constraint(int n)
        : kind(static_cast<Kind>(read<int>())),
          level(read<int>()),
          restitution(read<double>()),
          kinetic(read<double>()),
          holding(read<double>()),
          rows(read<int>()) {
        for (auto& row : rows) row = read<int>(n + 1);
    }

    Kind kind;
    int level;  ///< The slot of the gap, or of the force that presses it.
    double restitution, kinetic, holding;
    std::vector<std::vector<int>> rows;  ///< The slots of each rate, and then of its slopes by the velocities.
    State state = State::sticks;
    std::array<double, 3> impulses{};
    bool closed = false;
    /// A contact that lasts stays closed though its gap drifts, or it could miss an impact elsewhere.
    bool lasts = false;
};

class Stepper {
public:
    Stepper() : n_(read<int>()), q_(read<double>(n_)), v_(read<double>(n_)), free_(read<int>(n_)) {
        mass_ = read<int>(n_ * n_);
        mass_varies_ = read<bool>();
        for (int count = read<int>(); count > 0; --count) constraints_.emplace_back(n_);
    }

    void step(double t, double h) {
        tape_[0] = t + h / 2;
        for (int i = 0; i < n_; ++i) {
            tape_[1 + i] = q_[i] += h / 2 * v_[i];
            tape_[1 + n_ + i] = v_[i];
        }
        tape_.run();
        if (t == 0 || mass_varies_) factor_mass();
        pose(h);
        if (impact_) doubt_order(t, h);
        if (std::ranges::any_of(problem_.touches, [](const Touch& touch) { return touch.slips == 2; })) {
            problem_.relax();
        } else if (impact_ || !problem_.try_states()) {
            try_every_combination(t, h);
        }
        remember(h);
        const Vector change = kick();
        for (int i = 0; i < n_; ++i) {
            v_[i] += h * tape_[free_[i]] + change[i];
            q_[i] += h / 2 * v_[i];
        }
    }

    void print() const {
        for (const double position : q_) std::printf("%.17g ", position);
        std::puts("");
    }

private:
    void factor_mass() {
        for (int i = 0; i < n_ * n_; ++i) inertia_.matrix[i / n_][i % n_] = tape_[mass_[i]];
        inertia_.factor(n_);
    }

    bool struck(const Constraint& c, double h) {
        return c.kind == Kind::gap && tape_[c.rows[0][0]] < -hardest_push * h;
    }

    void pose(double h) {
        problem_.touches.clear();
        problem_.rows = 0;
        impact_ = false;
        for (Constraint& c : constraints_) {
            // One that is leaving is open, though the step's overshoot may still have it under the surface.
            const bool arrives = tape_[c.level] <= touching && tape_[c.rows[0][0]] <= resting_rate;
            c.closed = c.kind != Kind::gap || c.lasts || arrives;
            if (!c.closed) continue;
            const int first = problem_.rows, count = static_cast<int>(c.rows.size());
            problem_.touches.push_back({c.kind, first, count - 1, c.kinetic, c.holding, h * tape_[c.level], c.state});
            for (int k = 0; k < count; ++k) add_row(c.rows[k], c.impulses[k], h);
            if (struck(c, h)) {
                problem_.free[first] += c.restitution * tape_[c.rows[0][0]];
                impact_ = true;
            }
        }
        if (impact_)
            for (Touch& touch : problem_.touches) touch.holding = touch.kinetic;
        for (int r = 0; r < problem_.rows; ++r)
            for (int s = 0; s < problem_.rows; ++s) problem_.response[r][s] = dot(n_, slopes_[r], kicks_[s]);
    }

    void doubt_order(double t, double h) {
        const auto comes_soon = [&](const Constraint& c) {
            return !c.closed && struck(c, h) && tape_[c.level] < -close_steps * h * tape_[c.rows[0][0]];
        };
        if (doubted_ || std::ranges::none_of(constraints_, comes_soon)) return;
        doubted_ = true;
        std::printf("crowded %.17g\n", t);
    }

    void add_row(const std::vector<int>& slots, double guess, double h) {
        const int row = problem_.rows++;
        problem_.free[row] = tape_[slots[0]];
        problem_.impulses[row] = guess;
        for (int i = 0; i < n_; ++i) {
            kicks_[row][i] = slopes_[row][i] = tape_[slots[1 + i]];
            problem_.free[row] += h * slopes_[row][i] * tape_[free_[i]];
        }
        inertia_.solve(kicks_[row]);
    }

    Vector kick() const {
        Vector change{};
        for (int row = 0; row < problem_.rows; ++row)
            for (int i = 0; i < n_; ++i) change[i] += kicks_[row][i] * problem_.impulses[row];
        return change;
    }

    void try_every_combination(double t, double h) {
        struct Solution {
            std::vector<Touch> touches;
            unsigned held;
            Vector change;
        };
        std::vector<Solution> found;
        for (Touch& touch : problem_.touches) touch.state = State::sticks;
        do {
            if (problem_.try_states()) found.push_back({problem_.touches, problem_.held(), kick()});
        } while (problem_.next_states());
        if (found.empty()) give_up("unsolved", t);

        // What static friction can hold, it does hold.
        const Solution& best = *std::ranges::max_element(found, {}, &Solution::held);
        for (const Solution& other : found) {
            if (other.held != best.held && (other.held & ~best.held) == 0) continue;
            for (int i = 0; i < n_; ++i)
                if (std::abs(other.change[i] - best.change[i]) > softest_push * h) give_up("ambiguous", t);
        }
        problem_.touches = best.touches;
        problem_.try_states();
    }

    void remember(double h) {
        auto touch = problem_.touches.begin();
        for (Constraint& c : constraints_) {
            if (!c.closed) continue;
            const bool rebounds = c.restitution > 0 && struck(c, h);
            c.lasts = !rebounds && problem_.rate(touch->row) <= resting_rate;
            c.state = touch->state;
            std::copy_n(&problem_.impulses[touch->row], c.rows.size(), c.impulses.begin());
            ++touch;
        }
    }

    Tape tape_;
    int n_;
    std::vector<double> q_, v_;
    std::vector<int> free_, mass_;
    bool mass_varies_ = false, impact_ = false, doubted_ = false;
    std::vector<Constraint> constraints_;
    Elimination inertia_;
    Matrix slopes_{}, kicks_{};
    Problem problem_;
};

}  // namespace

int main() {
    const auto h = read<double>();
    const auto samples = read<int>(), steps = read<int>();
    Stepper stepper;
    for (int step = 0; step < samples * steps; ++step) {
        stepper.step(step * h, h);
        if ((step + 1) % steps == 0) stepper.print();
    }
}
