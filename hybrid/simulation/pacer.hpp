#pragma once

#include <chrono>

#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

/// Advances a simulator for a few milliseconds at a time, whatever a step costs, so that the caller can look up.
class Pacer {
public:
    Status advance(Simulator& simulator, double target) {
        const auto began = std::chrono::steady_clock::now();
        // Samples are work too, and one step can span any number of them.
        const double sample = simulator.run().settings.sample;
        if (sample > 0) target = std::min(target, simulator.time() + 65536 * sample);
        const Status status = simulator.advance(target, {.legs = legs_});
        const bool quick = std::chrono::steady_clock::now() - began < std::chrono::milliseconds(2);
        legs_ = quick ? std::min<std::uint64_t>(2 * legs_, 4096) : std::max<std::uint64_t>(1, legs_ / 2);
        return status;
    }

private:
    std::uint64_t legs_ = 16;
};

}  // namespace saltus::detail
