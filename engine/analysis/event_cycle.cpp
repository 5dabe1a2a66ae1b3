#include "engine/analysis/event_cycle.hpp"

namespace saltus::detail {

namespace {

std::string cycle_label(const Event& event) {
    return event.kind == EventKind::transition ? in_quotes(event.name)
                                               : concat("the ", to_string(event.kind), " of ", in_quotes(event.name));
}

/// How many rebounds are followed before an accumulation depends on the tolerance, and so they are taken out.
void drop_rebounds(std::vector<Event>& events) {
    const int size = count(events);
    std::vector<bool> is_rebound(size);
    for (int k = 0; k < size; ++k) {
        if (events[k].kind != EventKind::zeno) continue;
        for (int back = 1; back < size; ++back) {
            const int earlier = (k + size - back) % size;
            if (events[earlier].name != events[k].name) continue;
            if (events[earlier].kind != EventKind::transition && events[earlier].kind != EventKind::corner) break;
            is_rebound[earlier] = true;
        }
    }
    std::vector<Event> kept;
    for (int k = 0; k < size; ++k)
        if (!is_rebound[k]) kept.push_back(events[k]);
    events = std::move(kept);
}

}  // namespace

EventCycle::EventCycle(const OrbitScenario& scenario, std::span<const OrbitRunner::Passage> log, double period) {
    // In units of the noise. Events that coincide by symmetry come in an order that the noise decides.
    constexpr double same_time = 10;
    std::set<std::string_view> markers;
    const std::vector<Transition>& transitions = scenario.model().transitions;
    for (const Transition& transition : transitions) markers.insert(transition.name);
    for (int i = 0; i < count(transitions); ++i)
        if (scenario.acts[i]) markers.erase(transitions[i].name);
    std::vector<Event> events;
    for (const OrbitRunner::Passage& passage : log) std::ranges::copy(passage.events, std::back_inserter(events));
    drop_rebounds(events);
    int first_at_once = 0;
    double time = -infinity;
    for (const Event& event : events) {
        ++counts_[cycle_label(event)];
        if (markers.contains(event.name)) continue;
        if (event.t - std::exchange(time, event.t) > same_time * scenario.noise * period) first_at_once = count(cycle_);
        const std::string label = cycle_label(event);
        cycle_.insert(std::upper_bound(cycle_.begin() + first_at_once, cycle_.end(), label), label);
    }
}

bool EventCycle::operator==(const EventCycle& other) const {
    if (counts_ != other.counts_) return false;
    std::vector<std::string> twice = cycle_;
    twice.insert(twice.end(), cycle_.begin(), cycle_.end());
    return cycle_.empty() ||
           std::search(twice.begin(), twice.end(), other.cycle_.begin(), other.cycle_.end()) != twice.end();
}

std::string EventCycle::change_to(const EventCycle& next) const {
    // More would not fit on a line.
    constexpr std::size_t most_changes = 3;
    std::map<std::string, std::pair<int, int>> both;
    for (const auto& [label, times] : counts_) both[label].first = times;
    for (const auto& [label, times] : next.counts_) both[label].second = times;
    std::vector<std::string> changes;
    for (const auto& [label, times] : both) {
        if (times.first == times.second || changes.size() == most_changes) continue;
        if (times.first == 0 || times.second == 0)
            changes.push_back(label + (times.first == 0 ? " appears" : " ceases"));
        else changes.push_back(concat(label, " goes from ", times.first, " to ", times.second, " in a period"));
    }
    return changes.empty() ? "events change their order" : joined(changes, "; ");
}

}  // namespace saltus::detail
