#pragma once

#include <cstdint>
#include <string_view>

namespace saltus {

enum class Status {
    running,   ///< The run can go on.
    finished,  ///< It reached `stop`.
    stopped,   ///< A transition ended it.
    zeno,      ///< Events accumulate, and there is no way on.
    failed,    ///< It cannot go on for another reason, which the message gives.
};

enum class EventKind { transition, corner, slide, zeno, release };

/// The views are valid during the callback that receives the event.
struct Event {
    double t = 0;
    EventKind kind = EventKind::transition;
    std::string_view name;
    std::string_view from;
    std::string_view to;
};

struct Stats {
    std::uint64_t steps = 0;
    std::uint64_t rejected = 0;
    std::uint64_t flow_evals = 0;
    std::uint64_t events = 0;
};

constexpr std::string_view to_string(Status status) {
    switch (status) {
        case Status::running: return "running";
        case Status::finished: return "finished";
        case Status::stopped: return "stopped";
        case Status::zeno: return "zeno";
        case Status::failed: break;
    }
    return "failed";
}

/// The word in the event log. A corner is logged as "switch".
constexpr std::string_view to_string(EventKind kind) {
    switch (kind) {
        case EventKind::transition: return "transition";
        case EventKind::corner: return "switch";
        case EventKind::slide: return "slide";
        case EventKind::zeno: return "zeno";
        case EventKind::release: break;
    }
    return "release";
}

}  // namespace saltus
