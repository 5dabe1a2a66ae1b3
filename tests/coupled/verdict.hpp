// Compares a run with what is known of its answer.

#pragma once

#include <functional>

#include "tests/coupled/bounded_run.hpp"

namespace saltus::detail::coupled {

struct Reference {
    std::string source;
    Trajectory trajectory;
    /// How far the reference itself may be off.
    double error = 0;
    /// The states that are left out of the comparison.
    std::vector<int> skipped{};
};

enum class Grade {
    right,
    wrong,  ///< The run ended well, with another answer.
    loud,   ///< It ended with any other status, or hung, or crashed.
};

struct Verdict {
    Grade grade;
    /// The scenario, under comments that say what went wrong and what was expected. Empty if it is right.
    std::string report{};
    double error = 0;
    double allowance = 0;
};

/// The global error that a run with these tolerances may have along this trajectory.
double solver_error(const Spelling& spelling, const Trajectory& trajectory);

std::vector<int> jumping_states(const System& system);

Verdict judge_within(const Written& scenario, const RunResult& run, const Reference& reference, double allowance);
Verdict judge(const Written& scenario, const RunResult& run, const Reference& reference);
Verdict judge_by_closed_form(const Written& scenario, const Trajectory& answer);

/// `stepper` is of first order, and takes the number of steps for each sample. Its error is measured by refining them.
Verdict judge_by_refinement(const Written& scenario, const Vector& times, const std::function<Trajectory(int)>& stepper,
                            const std::vector<int>& skipped = {});
Verdict judge_by_time_stepper(const Written& scenario, const System& system);

}  // namespace saltus::detail::coupled
