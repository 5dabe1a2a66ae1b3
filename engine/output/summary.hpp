#pragma once

#include <deque>

#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

/// The first and the last events of a run, in constant memory.
class EventDigest {
public:
    void add(const Event& event);
    std::string text(int digits) const;

private:
    static constexpr std::size_t head = 8;
    static constexpr std::size_t tail = 3;

    std::array<Event, head + tail> entries_{};  // their names last as long as the run
    std::uint64_t seen_ = 0;
};

std::string summary_text(Simulator& simulator, const std::string& title, const EventDigest& events, double seconds);
std::string summary_json(Simulator& simulator, double seconds);

}  // namespace saltus::detail
