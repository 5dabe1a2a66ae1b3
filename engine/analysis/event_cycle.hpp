#pragma once

#include "engine/analysis/orbit_runner.hpp"

namespace saltus::detail {

/// The events of one period, as a cycle. The return map is smooth for as long as this stays the same.
class EventCycle {
public:
    EventCycle() = default;
    EventCycle(const OrbitScenario& scenario, std::span<const OrbitRunner::Passage> log, double period);

    bool operator==(const EventCycle& other) const;
    /// In words, such as "'hit' appears".
    std::string change_to(const EventCycle& next) const;

private:
    std::vector<std::string> cycle_;
    /// How often each event comes. This also has markers, which change nothing, and so have no order that matters.
    std::map<std::string, int> counts_;
};

}  // namespace saltus::detail
