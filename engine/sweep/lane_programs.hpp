#pragma once

#include "engine/model/code.hpp"
#include "hybrid/motion/settings.hpp"

namespace saltus::detail {

/// Where a lane keeps what changes from one plain step to the next.
struct LaneLayout {
    // What `halt` says. Between them is 1, for a lane whose plain steps have ended.
    static constexpr double goes_on = 0;
    static constexpr double not_plain = 2;

    static constexpr int control_size = sizeof(StepControl<double>) / sizeof(double);
    static constexpr int halt = control_size;
    static constexpr int step_length = halt + 1;
    static constexpr int y = step_length + 1;

    int size;

    int rate() const { return y + size; }
    int end() const { return rate() + size; }

    /// Apart from those, it has for each surface whether it is watched, and its free range.
    static constexpr int per_surface = 3;
};

/// What FastPath::run does for one run, compiled for the lanes of a vector.
struct LanePrograms {
    const Tableau* tableau = nullptr;
    const Code::Kernel* kernel = nullptr;

    // These two take a lane's array, its ranges, and the kernel's results.
    Program doubt{};  ///< Gives 1 where a step needs its interpolant.
    Program pace{};   ///< Takes the step, rejects it or halts, and gives the lane's next array.

    Program flow{};  ///< For a method that does not end on the rate.

    std::string why_not{};  ///< Empty if there are lanes.
};

LanePrograms compile_lanes(const Code& code, const Settings& settings);

}  // namespace saltus::detail
