#pragma once

#include "engine/compare/trial.hpp"
#include "engine/scenario/compile.hpp"

namespace saltus::detail {

/// What is left empty gets a default that suits the scenario.
struct CompareRequest {
    std::vector<std::string> methods{};
    std::vector<std::string> locators{};
    Vector steps{};
    Vector tolerances{};
    double accuracy = 1e-6;
    double time_limit = 10;  ///< For each cell, in seconds.
};

/// One strategy and how it did. What does not apply is NaN.
struct Cell {
    std::string method;
    std::string locator;
    double step = not_a_number;
    double tolerance = not_a_number;
    Trial trial{};
    bool measured = false;  ///< It ended as a run should, so it has errors.
    Mismatch mismatch{};
    double event_error = not_a_number;
    double state_error = not_a_number;
    double mean_step = not_a_number;  ///< Of the method itself, without the short ones that a locator adds.
    double order = not_a_number;

    bool same_strategy(const Cell& other) const {
        return method == other.method && locator == other.locator && std::isnan(step) == std::isnan(other.step);
    }
};

struct Comparison {
    Options reference_options;
    Trial reference;
    bool has_events = false;  ///< Ticks of clocks do not count, since they need no locating.
    bool exact_fits = true;   ///< The tight run agrees with [exact].
    bool exact_events = false;
    bool exact_states = false;
    bool reference_is_steady = true;  ///< The run that checks it has the same events.
    double event_trust = 0;           ///< Errors under these cannot be told from the reference's own.
    double state_trust = 0;
    double accuracy = 0;
    std::vector<Cell> cells;

    /// The error that strategies are ranked by: of the events, or else of the states.
    double error_of(const Cell& cell) const { return has_events ? cell.event_error : cell.state_error; }
    double trust() const { return has_events ? event_trust : state_trust; }
    /// The cell with the fewest evaluations that meets the accuracy with the right events, or null.
    const Cell* cheapest() const;
};

/// Throws Error for a wrong request, or if there is no reference to be had.
Comparison compare(const Compiled& compiled, const CompareRequest& request, const Heartbeat& heartbeat);

}  // namespace saltus::detail
