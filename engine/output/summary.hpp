#pragma once

#include <deque>

#include "engine/scenario/compile.hpp"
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

using NamedValues = std::vector<std::pair<std::string, double>>;

/// NaN for one that has no value.
NamedValues measures(Simulator& simulator);
/// The requirements that have been broken, each with the time.
NamedValues violations(Simulator& simulator);

std::string summary_text(Simulator& simulator, const Compiled& compiled, const EventDigest& events, double seconds);
std::string summary_json(Simulator& simulator, double seconds);

}  // namespace saltus::detail
