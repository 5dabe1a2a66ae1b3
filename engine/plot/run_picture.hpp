#pragma once

#include "engine/plot/event_panels.hpp"
#include "engine/plot/mode_panels.hpp"
#include "engine/plot/variable_panel.hpp"

namespace saltus::detail {

/// Gathers a run's trace and events as they come, and makes the figure of `run --plot`.
class RunPicture {
public:
    /// Throws Error if the choice is wrong.
    explicit RunPicture(const Compiled& compiled, const PlotChoice& choice = {});

    /// For Simulator::on_trace. Without it a window is drawn coarsely, and a large model slowly.
    TracePlan trace_plan() const;

    void add(const Row& row);
    void add(const Event& event);
    /// `failure` is the run's message, if it has one.
    Figure finish(const std::string& failure);

private:
    void add_phase(const Spot& here, double t);
    Chart phase_portrait();

    const Compiled& compiled_;
    TimeWindow window_;
    std::vector<std::string> omissions_;
    std::vector<VariablePanel> panels_;
    ModePanels modes_;
    EventPanels events_;
    Vector event_times_;
    std::vector<int> phase_pair_;
    InkedPlane phase_{20'000};
    InkedPlane phase_jumps_{1'000};
    Spot last_phase_;
    double last_time_ = not_a_number;
    double untraced_event_ = infinity;  // the time of the first event that is later than the last row
    bool misses_instants_ = false;
};

}  // namespace saltus::detail
