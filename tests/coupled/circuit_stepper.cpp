// Implicit Euler steps that try every combination of diodes on and off. It shares no code with the engine.
//
// The time-stepper for complementarity systems inverts the network with every diode off, and corrects that for those
// that are on. With conductances twelve decades apart too few digits would be left, so here each combination is solved
// by itself, in extended precision.

#include "tests/coupled/circuit_stepper.hpp"

#include <algorithm>
#include <cmath>

#include "tests/coupled/time_stepper.hpp"

namespace saltus::detail::coupled {

namespace {

/// A diode that nothing drives stays on its corner only to rounding. Through 1e5 siemens this is a current of 1e-10.
constexpr double corner_slack = 1e-15;

/// One equation of a step: the coefficients of the new variables, and then the Linear in the old ones that they equal.
using StepEquation = std::array<long double, max_states + term_count>;

/// One step with given diodes on, in terms of the old variables and the new sources.
struct BranchStep {
    std::vector<Linear> states;
    /// Each diode's new bias, signed so that it is positive on the wrong side of its corner.
    std::vector<Linear> violations;

    double violation(const Linear& before) const {
        double largest = 0;
        for (const Linear& one : violations) largest = std::max(largest, dot(one, before));
        return largest;
    }
};

bool conducts(unsigned combination, int diode) { return ((combination >> diode) & 1U) != 0; }

std::vector<StepEquation> step_equations(const Circuit& circuit, unsigned combination, double h) {
    std::vector<StepEquation> equations(circuit.linear.states.size());
    for (int i = 0; i < count(equations); ++i) {
        const Variable& variable = circuit.linear.states[i];
        for (int j = 0; j < term_count; ++j) {
            long double flow = variable.flow.of[j];
            for (int k = 0; k < count(circuit.diodes); ++k) {
                const Diode& diode = circuit.diodes[k];
                const long double conductance = conducts(combination, k) ? diode.on_conductance : diode.off_conductance;
                flow -= conductance * diode.bias.of[i] * diode.bias.of[j];
            }
            if (j < max_states) equations[i][j] = -flow;
            else equations[i][max_states + j] = flow;
        }
        equations[i][i] += variable.inertia / h;
        equations[i][max_states + i] = variable.inertia / h;
    }
    return equations;
}

/// Gauss-Jordan elimination. A passive circuit's matrix is positive definite, so it needs no exchange of rows.
void eliminate(std::vector<StepEquation>& equations) {
    for (int i = 0; i < count(equations); ++i) {
        const long double pivot = equations[i][i];
        for (long double& coefficient : equations[i]) coefficient /= pivot;
        for (int row = 0; row < count(equations); ++row) {
            const long double factor = row == i ? 0 : equations[row][i];
            for (int j = 0; j < count(equations[row]); ++j) equations[row][j] -= factor * equations[i][j];
        }
    }
}

/// What a combination comes to after the step. It is rounded last, since a bias may be a tiny difference.
Linear after_step(const Linear& linear, const std::vector<StepEquation>& solved) {
    Linear result;
    for (int j = 0; j < term_count; ++j) {
        long double sum = j < max_states ? 0 : linear.of[j];
        for (int i = 0; i < count(solved); ++i) sum += linear.of[i] * solved[i][max_states + j];
        result.of[j] = static_cast<double>(sum);
    }
    return result;
}

std::vector<BranchStep> branch_steps(const Circuit& circuit, double h) {
    std::vector<BranchStep> steps(1U << circuit.diodes.size());
    for (unsigned combination = 0; combination < steps.size(); ++combination) {
        std::vector<StepEquation> equations = step_equations(circuit, combination, h);
        eliminate(equations);
        BranchStep& step = steps[combination];
        for (const int i : circuit.state_indices()) step.states.push_back(after_step(term(i), equations));
        for (int k = 0; k < count(circuit.diodes); ++k)
            step.violations.push_back((conducts(combination, k) ? -1 : 1) *
                                      after_step(circuit.diodes[k].bias, equations));
    }
    return steps;
}

const BranchStep& least_violated(const std::vector<BranchStep>& steps, const Linear& before) {
    return *std::ranges::min_element(steps, {}, [&](const BranchStep& step) { return step.violation(before); });
}

}  // namespace

Trajectory time_step(const Circuit& circuit, int steps_per_sample) {
    const System& linear = circuit.linear;
    const double h = linear.stop / sample_count / steps_per_sample;
    const std::vector<BranchStep> steps = branch_steps(circuit, h);
    const std::vector<int> states = circuit.state_indices();

    Vector x(states.size());
    for (int i = 0; i < count(x); ++i) x[i] = linear.states[states[i]].initial;
    Linear before = term(constant);
    const BranchStep* step = steps.data();
    Trajectory trajectory;
    for (const double sample_time : sample_times(linear)) {
        for (int remaining = steps_per_sample - 1; remaining >= 0; --remaining) {
            const double t = sample_time - remaining * h;
            before.of[ramp] = t;
            before.of[sine] = std::sin(linear.frequency * t);
            before.of[cosine] = std::cos(linear.frequency * t);
            for (int i = 0; i < count(x); ++i) before.of[states[i]] = x[i];
            if (step->violation(before) > corner_slack) step = &least_violated(steps, before);
            for (int i = 0; i < count(x); ++i) x[i] = dot(step->states[i], before);
        }
        trajectory.push_back({sample_time, x});
    }
    return trajectory;
}

}  // namespace saltus::detail::coupled
