#include "tests/coupled/spelling.hpp"

#include <algorithm>

namespace saltus::detail::coupled {

namespace {

/// One of an enum's four values for all, or a mixture.
template <class Choice>
std::vector<Choice> random_choices(Dice& dice) {
    std::vector<Choice> choices(dice.below(3) == 0 ? 4 : 1);
    for (Choice& choice : choices) choice = static_cast<Choice>(dice.below(4));
    return choices;
}

}  // namespace

Spelling random_solver(Dice& dice) {
    Spelling spelling;
    if (dice.below(2) == 0) return spelling;
    spelling.method = dice.pick({"auto", "dopri5", "dop853", "rkf45", "rosenbrock4", "bdf"});
    const int digits = 5 + dice.below(6);
    spelling.rtol = 1 / std::pow(10, digits);
    spelling.atol = 1 / std::pow(10, digits + 2);
    return spelling;
}

Spelling random_stiff_solver(Dice& dice) {
    Spelling spelling = random_solver(dice);
    spelling.method = dice.pick({"auto", "rosenbrock4", "bdf"});
    return spelling;
}

Spelling random_spelling(Dice& dice, int states) {
    Spelling spelling = random_solver(dice);
    spelling.forms = random_choices<SwitchForm>(dice);
    spelling.triggers = random_choices<Trigger>(dice);
    spelling.definitions = dice.below(2) == 0;
    if (dice.below(2) == 0) spelling.shuffle = 1 + dice.below(1000);
    if (dice.below(3) == 0) spelling.stop_factor = dice.decades(0, 3);
    spelling.units.state = dice.below(states);
    const int units = dice.below(6);
    if (units == 0) {
        // Both tolerances come to 1e-7, which is a thousand rounding errors of the shifted state.
        spelling.units.offset = 1e6;
        spelling.rtol = 1e-13;
        spelling.atol = 1e-7;
    } else if (units == 1) {
        // The other states share this atol, so it must stay well above their rounding error.
        spelling.units.scale = 1e-6;
        spelling.rtol = std::max(spelling.rtol, 1e-7);
        spelling.atol = spelling.rtol * spelling.units.scale;
    }
    return spelling;
}

}  // namespace saltus::detail::coupled
