#pragma once

#include "engine/scenario/compile.hpp"
#include "engine/sweep/lane_programs.hpp"
#include "engine/sweep/sweep_plan.hpp"
#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

/// Many runs of one scenario, which is compiled once. A run's rows do not depend on which others are asked for with it.
class Sweep {
public:
    /// Throws Error.
    Sweep(std::shared_ptr<const Document> document, Overrides overrides, SweepRequest asked);

    const SweepRequest request;
    const SweepPlan plan;
    const Compiled compiled;
    std::vector<int> columns;  ///< The variables whose values a row has.

    const LanePrograms lanes;

    std::string header() const;
    /// The start of each row of a run: its number and the varied values.
    void begin_row(std::uint64_t run, const Vector& values, std::string& row) const;
    /// Takes a row without its newline. Only a run that could not go on has a reason in its last cell.
    static bool is_failure(std::string_view row) { return !row.ends_with(','); }
    int threads() const;
    /// Whether it is a single run, whose events make a Poincaré section.
    bool is_section() const { return plan.names().empty() && !request.runs; }

    /// Gives `write` the rows of the runs from `begin` up to `end`, in order, as CSV. It and `heartbeat` are called
    /// on this thread. With `carry`, the runs before `begin` are made too.
    void run(std::uint64_t begin, std::uint64_t end, const std::function<void(std::string_view)>& write,
             const Heartbeat& heartbeat) const;

private:
    LanePrograms choose_lanes() const;
};

}  // namespace saltus::detail
