#pragma once

#include "engine/analysis/orbit_scenario.hpp"

namespace saltus::detail {

/// Makes the short runs that a search for an orbit consists of, and stops them at returns.
/// Whatever advances throws OrbitFault if the run ends first.
class OrbitRunner {
public:
    OrbitRunner(const OrbitScenario& scenario, Heartbeat heartbeat);

    /// An instant with events, or a multiple of the period.
    struct Passage {
        double t = 0;
        std::vector<Event> events{};
        bool is_return = false;
        Vector values{};  ///< Of all variables at a return, while the run is watched.
    };

    /// Begins a run from a record, or with none from the scenario's start. It cannot go past `horizon`.
    void launch(const OrbitScenario::Instance& instance, const RunRecord* record, double horizon);
    /// From now on it keeps a log. With an interval, it also samples the range of each variable so often.
    void keep_log(double interval = infinity);

    void run_to(double t);
    /// To just after the next return that is not before `earliest`, which it awaits for so long.
    void run_to_return(double patience, double earliest = -infinity);
    bool is_return(const Event& event) const;
    /// After a wait in vain: if the name has been on an event of another kind, returns are of that kind from now on.
    bool try_other_kind();

    Simulator& simulator() { return simulator_; }

    std::vector<Passage> log;
    Vector low;
    Vector high;
    std::optional<Stats> most_work;  ///< Steps and events. A wild guess could spin or chatter for ever.
    double share_done = 0;

private:
    bool advance(double target);
    void sample();
    void note(const Event& event);

    const OrbitScenario& scenario_;
    Heartbeat heartbeat_;
    std::shared_ptr<Structure> model_;  // a copy, since a record resumes with the parameters of its model
    Simulator simulator_;
    Stopwatch stopwatch_;
    double next_beat_ = 0;
    EventKind kind_ = EventKind::transition;
    std::optional<EventKind> other_kind_;
    Passage latest_;
    bool keeps_log_ = false;
    double sample_interval_ = infinity;
    double next_sample_ = infinity;
    double return_interval_ = 0;  // with --period
    double next_multiple_ = 0;
};

}  // namespace saltus::detail
