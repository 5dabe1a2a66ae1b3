// The choices in writing a scenario that must not change its answer.

#pragma once

#include <string>

#include "tests/dice.hpp"

namespace saltus::detail::coupled {

enum class SwitchForm { function, two_branches, three_branches, modes };
enum class Trigger { when, when_approaching, falls, crosses };

/// One state is stored as offset + scale * x.
struct Units {
    int state = 0;
    double offset = 0;
    double scale = 1;
};

struct Spelling {
    /// These two are taken in turn, by the switches and by the impacts.
    std::vector<SwitchForm> forms{SwitchForm::function};
    std::vector<Trigger> triggers{Trigger::when};
    bool definitions = false;
    /// Seeds the order of the transitions and of the automata. Zero keeps them as they were written.
    int shuffle = 0;
    Units units{};
    double stop_factor = 1;
    std::string method = "auto";
    double rtol = 1e-8;
    double atol = 1e-10;

    /// What a step may get wrong in a state of order one, in the system's own units.
    double tolerance() const { return rtol * (1 + units.offset) + atol / units.scale; }
};

/// The plain spelling. Half of the draws have another adaptive method and tolerance.
Spelling random_solver(Dice& dice);

/// The same, with only the methods that suit a stiff system.
Spelling random_stiff_solver(Dice& dice);

/// Varies every choice, for a system with this many states.
Spelling random_spelling(Dice& dice, int states);

}  // namespace saltus::detail::coupled
