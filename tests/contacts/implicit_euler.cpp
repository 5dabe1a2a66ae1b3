// Implicit Euler for a linear circuit with ideal diodes, which shares no code with the engine. It reads what
// steppers.py writes, and prints the states at each sample. It ends early at a step that has no solution.

#include <cstdio>

#include "linear.hpp"
#include "tape.hpp"

namespace {

constexpr double rounding = 1e-9;

/// The variables are the states, the node voltages and the diodes' unknowns. Each has a row, which is its flow, its
/// equation or its complement: slopes * variables + source(t).
class Stepper {
public:
    explicit Stepper(double h) : h_(h), states_(read<int>()), diodes_(read<int>()), n_(read<int>()) {
        for (int i = 0; i < states_; ++i) x_[i] = read<double>();
        for (int i = 0; i < n_ * n_; ++i) slopes_[i / n_][i % n_] = read<double>();
        sources_ = read<int>(n_);
        regular_ = factor();
    }

    bool step(double end) {
        tape_[0] = end;
        tape_.run();
        if (regular_ && try_combination()) return true;
        // A singular combination can be left out: where nodes float, one diode may as well conduct nothing.
        for (combination_ = 0; combination_ < 1U << diodes_; ++combination_)
            if ((regular_ = factor()) && try_combination()) return true;
        return false;
    }

    void print() const {
        for (int i = 0; i < states_; ++i) std::printf("%.17g ", x_[i]);
        std::puts("");
    }

private:
    bool unknown_is_zero(int row) const { return row >= n_ - diodes_ && (combination_ >> (n_ - 1 - row) & 1U) != 0; }

    bool factor() {
        for (int i = 0; i < n_; ++i) {
            const bool identity = i < states_ || unknown_is_zero(i);
            for (int j = 0; j < n_; ++j)
                system_.matrix[i][j] = (identity && i == j ? 1 : 0) - weight(i) * slopes_[i][j];
        }
        return system_.factor(n_);
    }

    double weight(int row) const {
        if (row < states_) return h_;
        return unknown_is_zero(row) ? 0 : 1;
    }

    bool try_combination() {
        Vector next{};
        for (int i = 0; i < n_; ++i) next[i] = (i < states_ ? x_[i] : 0) + weight(i) * tape_[sources_[i]];
        system_.solve(next);
        for (int i = n_ - diodes_; i < n_; ++i)
            if (std::min(next[i], dot(n_, slopes_[i], next) + tape_[sources_[i]]) < -rounding) return false;
        x_ = next;
        return true;
    }

    Tape tape_;
    double h_;
    int states_, diodes_, n_;
    Vector x_{};
    Matrix slopes_{};
    std::vector<int> sources_;
    unsigned combination_ = 0;
    bool regular_ = false;
    Elimination system_;
};

}  // namespace

int main() {
    const auto h = read<double>();
    const auto samples = read<int>(), steps = read<int>();
    Stepper stepper(h);
    for (int step = 1; step <= samples * steps; ++step) {
        if (!stepper.step(step * h)) {
            std::printf("unsolved %.17g\n", step * h);
            break;
        }
        if (step % steps == 0) stepper.print();
    }
}
