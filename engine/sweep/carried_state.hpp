#pragma once

#include <optional>

#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

/// What one run of a sweep hands to the next: the states, the unknowns as guesses, the modes, and what each `becomes`
/// last saw. Time, clocks, timers and measures begin again.
struct CarriedState {
    std::uint64_t next_run = 0;
    Vector values{};  ///< Empty until a run has reached its end.

    /// From a run that has ended.
    void take(Simulator& simulator);
    /// Puts it in place of the scenario's own start, but for the states that are varied.
    void give(const Structure& model, const std::vector<std::string>& varied, InitialValues& initial) const;

    /// One line, which reads back to the bit.
    std::string line() const;
    /// Empty if the line is not one for this model.
    static std::optional<CarriedState> read(std::string_view line, const Structure& model);
};

}  // namespace saltus::detail
