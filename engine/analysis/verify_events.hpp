#pragma once

#include <map>
#include <optional>

#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

/// The events of a run, in order.
class EventSequence {
public:
    struct Entry {
        double t;  ///< The run's time, which always rises.
        EventKind kind;
        int name;
    };

    /// Takes an event from a run with these settings.
    void add(const Event& event, const Settings& settings);
    /// A run that ends in an accumulation logs no event for it, and is given one here.
    void close(const Simulator& simulator);

    const std::vector<Entry>& entries() const { return entries_; }
    const std::string& name(const Entry& entry) const { return names_[entry.name]; }

private:
    std::vector<Entry> entries_;
    std::map<std::string, int, std::less<>> numbers_;
    std::vector<std::string> names_;
};

/// Where two runs first differ in their events.
struct Parting {
    double t;  ///< The run's time.
    std::string cause;
};

struct EventAgreement {
    Vector errors;  ///< In the time of each event of the first run, for as long as the names agree.
    std::optional<Parting> parting;
};

/// Pairs the events in order, until two differ in name, or in time by more than `slack`. Two differences are no
/// parting, since the tolerance alone decides them: how far an accumulation is followed before its limit is taken,
/// and the order of events that are no more than `tie` apart in one of the runs.
EventAgreement pair_events(const EventSequence& first, const EventSequence& second, double slack, double tie,
                           const Settings& settings);

}  // namespace saltus::detail
