#pragma once

#include <map>

#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

/// The times of a run's events, by kind and name.
using EventLog = std::map<std::pair<EventKind, std::string>, Vector>;

/// One run, with what a comparison needs of it.
struct Trial {
    Status status = Status::failed;  ///< Still running if it passed its time limit.
    std::string reason;
    EventLog events;
    Row last;
    std::map<std::pair<EventKind, std::string>, Row> first_arrivals;  ///< The state as each name first came up.
    Stats stats;
    double seconds = 0;
    bool used_implicit = false;
};

/// With `timed`, a quick run is repeated, and the least time counts.
Trial run_trial(const std::shared_ptr<const Structure>& model, const Options& options, double time_limit, bool timed,
                const std::function<void()>& beat);

/// How two lists of event times differ.
struct Mismatch {
    int matched = 0;
    int missed = 0;
    int spurious = 0;
    double error = 0;  ///< The largest, among those that are matched.

    bool has_unmatched() const { return missed + spurious > 0; }

    /// Pairs them in order. Where one list is longer, its events that have no near partner are left over.
    void add(const Vector& reference, const Vector& found);
    void add(const EventLog& reference, const EventLog& found);
};

}  // namespace saltus::detail
