#pragma once

#include <chrono>

#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

class Stopwatch {
public:
    double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count(); }

private:
    std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
};

/// Called every few milliseconds of long work, with the share that is done. It stops the work by throwing.
using Heartbeat = std::function<void(double)>;

/// Advances a simulator for a few milliseconds at a time, whatever a step costs, so that the caller can look up.
class TimeSlicer {
public:
    Status advance(Simulator& simulator, double target, std::uint64_t max_events = UINT64_MAX) {
        const Stopwatch stopwatch;
        // Samples are work too, and one step can span any number of them.
        const double sample = simulator.settings().sample;
        if (sample > 0) target = std::min(target, simulator.time() + most_samples * sample);
        const Status status = simulator.advance(target, {.events = max_events, .legs = legs_});
        const bool quick = stopwatch.seconds() < slice_seconds;
        legs_ = quick ? std::min<std::uint64_t>(2 * legs_, most_legs) : std::max<std::uint64_t>(1, legs_ / 2);
        return status;
    }

private:
    /// Too short for a person to notice, and long beside the cost of looking up.
    static constexpr double slice_seconds = 2e-3;
    /// Enough to hide the cost of a slice, and few enough for legs that suddenly cost far more.
    static constexpr std::uint64_t most_legs = 256;
    /// Low, since nothing is known yet of what a leg costs.
    static constexpr std::uint64_t first_legs = 16;
    /// Few enough to write without a noticeable wait.
    static constexpr double most_samples = 65536;

    std::uint64_t legs_ = first_legs;
};

}  // namespace saltus::detail
