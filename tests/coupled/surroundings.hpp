// What a model may hold beside a stiff switch. None of it changes the switch's answer, but each takes the engine down
// another path.

#pragma once

#include <functional>

#include "tests/coupled/scenario_writer.hpp"

namespace saltus::detail::coupled {

/// A state with a known answer.
struct SolvedState {
    Variable variable;
    std::string flow;
    std::function<double(double)> answer;
    std::string history{};
};

struct Surroundings {
    enum class Unknown { none, difference, switched_term };

    /// What passes through an algebraic unknown.
    Unknown unknown = Unknown::none;
    /// An expression that equals sin(t).
    std::string input = "sin(t)";
    std::vector<SolvedState> others{};
};

/// Mostly one of an unknown, a delay and a state that slides or sticks. Sometimes several, or none.
Surroundings random_surroundings(Dice& dice);

}  // namespace saltus::detail::coupled
