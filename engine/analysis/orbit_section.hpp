#pragma once

#include <Eigen/Core>

#include "engine/analysis/orbit_runner.hpp"

namespace saltus::detail {

/// Where shots begin: a delay after a return, in a long gap between events. On a guard, the least error in a state
/// would decide whether its event fires. In a gap, the modes, holds and contacts are the same for all nearby states.
///
/// A *point* on it has OrbitScenario::states, the time left on each timer, the period and the followed parameter.
struct Section {
    RunRecord record;           ///< All that a point does not give.
    std::vector<int> timers{};  ///< The transitions whose `after` is running.
    /// For each state, whether it notes a time in each period. What returns is then its lead over `t`, as for a timer.
    std::vector<bool> is_stamp{};
    double delay = 0;
    double period = 0;     ///< These two are as they were when it was placed.
    double clearance = 0;  ///< The time to the nearest event.
    Stats work{};          ///< Of one period.
    /// Whether its time since the start grows with the period, which keeps the phase of a forcing.
    bool keeps_phase = false;
    Eigen::VectorXd point{};  ///< The one that it was placed on, or the latest orbit of a branch.
    Eigen::VectorXd scale{};  ///< The size of each entry of a point, by which errors and steps are measured.

    /// How many states and timers there are. The period has this index in a point.
    int size() const { return static_cast<int>(point.size()) - 2; }
    int value_index() const { return size() + 1; }
    double time_for(double new_period, double start) const {
        return record.time + (keeps_phase ? (new_period / period - 1) * (record.time - start) : 0);
    }
};

/// Runs on from a record, or from the start, passes over `skip` returns that are not before `earliest`, and places a
/// section after the next. `period` is a guess, or 0. Throws OrbitFault.
Section place_section(const OrbitScenario& scenario, OrbitRunner& runner, const RunRecord* from, double value,
                      double earliest, int skip, double period);

/// The run that stands at a point of a section.
RunRecord record_at(const OrbitScenario& scenario, const OrbitScenario::Instance& instance, const Section& section,
                    const Eigen::VectorXd& point);

/// The states and timers of a run. A timer that has stopped counts as having run out.
Eigen::VectorXd read_point(const OrbitScenario& scenario, const Section& section, const RunRecord& record);

/// Whether two runs have the same modes, holds, contacts, diodes and running timers.
bool are_alike(const OrbitScenario& scenario, const RunRecord& one, const RunRecord& other);

/// Section::scale, from the ranges that the runner has sampled.
Eigen::VectorXd scale_from_ranges(const OrbitScenario& scenario, const OrbitRunner& runner, const Section& section,
                                  double period);

/// The ranges are sampled so often in a period. It is no whole number, so that no harmonic hides between the samples.
constexpr double samples_in_period = 16.618;
/// In periods. A return that takes longer belongs to another orbit.
constexpr double longest_wait = 10;

}  // namespace saltus::detail
