#include "tests/coupled/verdict.hpp"

#include <algorithm>

#include "hybrid/support/message.hpp"
#include "tests/coupled/time_stepper.hpp"

namespace saltus::detail::coupled {

namespace {

/// The tolerance bounds each step's error, and a run adds up hundreds of steps.
constexpr double global_error_factor = 300;

/// The time-stepper is of first order, so the change from one of these to the next is four, and then nine times the
/// error of the finer. The last is only for a run that disagrees, in case the first two were close by chance.
constexpr std::array steps_per_sample{3'000, 15'000, 150'000};

struct Deviation {
    double size = 0;
    int sample = 0;
    int state = 0;
};

Deviation largest_deviation(const Trajectory& trajectory, const Reference& reference) {
    Deviation largest;
    for (int k = 0; k < count(trajectory); ++k) {
        for (int i = 0; i < count(trajectory[k].x); ++i) {
            if (std::ranges::count(reference.skipped, i) != 0) continue;
            const double difference = trajectory[k].x[i] - reference.trajectory[k].x[i];
            const double size = std::isnan(difference) ? infinity : std::abs(difference);
            if (size > largest.size) largest = {size, k, i};
        }
    }
    return largest;
}

double stored(const Written& scenario, int state, double value) {
    const Units& units = scenario.spelling.units;
    return state == units.state ? units.offset + units.scale * value : value;
}

std::string report(const Written& scenario, const Reference& reference, double allowance, const std::string& finding) {
    std::string text = "# ";
    for (const char letter : finding) text += letter == '\n' ? "\n# " : std::string(1, letter);
    text += concat("\n# Expected by ", reference.source, ", within ", rounded(allowance, 2), " before any scaling:\n");
    for (const Sample& sample : reference.trajectory) {
        text += concat("#   t = ", sample.t);
        for (int i = 0; i < count(sample.x); ++i)
            text += concat(", ", scenario.names[i], " = ", rounded(stored(scenario, i, sample.x[i]), 13));
        text += '\n';
    }
    return concat(text, '\n', scenario.text);
}

}  // namespace

double solver_error(const Spelling& spelling, const Trajectory& trajectory) {
    double size = 1;
    for (const Sample& sample : trajectory)
        for (const double value : sample.x) size = std::max(size, std::abs(value));
    return global_error_factor * spelling.tolerance() * size;
}

std::vector<int> jumping_states(const System& system) {
    std::vector<int> found;
    for (int i = 0; i < count(system.states); ++i)
        if (system.states[i].jumps) found.push_back(i);
    return found;
}

Verdict judge_within(const Written& scenario, const RunResult& run, const Reference& reference, double allowance) {
    if (!run.complaint.empty())
        return {Grade::loud, report(scenario, reference, allowance, "loud: " + run.complaint), 0, allowance};
    const Deviation worst = largest_deviation(run.trajectory, reference);
    if (worst.size <= allowance) return {Grade::right, "", worst.size, allowance};
    const Sample& sample = run.trajectory[worst.sample];
    const std::string finding =
        concat("wrong: ", scenario.names[worst.state], " = ", stored(scenario, worst.state, sample.x[worst.state]),
               " at t = ", sample.t, ", which is off by ", rounded(worst.size, 3));
    return {Grade::wrong, report(scenario, reference, allowance, finding), worst.size, allowance};
}

Verdict judge(const Written& scenario, const RunResult& run, const Reference& reference) {
    return judge_within(scenario, run, reference,
                        reference.error + solver_error(scenario.spelling, reference.trajectory));
}

Verdict judge_by_closed_form(const Written& scenario, const Trajectory& answer) {
    Vector times(answer.size());
    std::ranges::transform(answer, times.begin(), &Sample::t);
    return judge(scenario, run_bounded(scenario, times), {"the closed form", answer});
}

Verdict judge_by_refinement(const Written& scenario, const Vector& times, const std::function<Trajectory(int)>& stepper,
                            const std::vector<int>& skipped) {
    const RunResult run = run_bounded(scenario, times);
    Reference reference{"the time-stepper", stepper(steps_per_sample[0]), 0, skipped};
    for (int level = 1;; ++level) {
        const Trajectory finer = stepper(steps_per_sample[level]);
        reference.error = largest_deviation(finer, reference).size;
        reference.trajectory = finer;
        Verdict verdict = judge(scenario, run, reference);
        if (verdict.grade != Grade::wrong || level + 1 == count(steps_per_sample)) return verdict;
    }
}

Verdict judge_by_time_stepper(const Written& scenario, const System& system) {
    const auto stepper = [&](int steps) { return time_step(system, steps); };
    return judge_by_refinement(scenario, sample_times(system), stepper, jumping_states(system));
}

}  // namespace saltus::detail::coupled
