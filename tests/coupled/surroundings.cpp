#include "tests/coupled/surroundings.hpp"

#include <algorithm>

#include "hybrid/support/message.hpp"
#include "tests/coupled/random_systems.hpp"

namespace saltus::detail::coupled {

namespace {

/// By the method of steps, each lag adds one term to a polynomial. It decays, since the lag is under pi / 2.
SolvedState delayed_decay(double lag) {
    const auto answer = [lag](double t) {
        double sum = 1;
        for (int k = 1; t > (k - 1) * lag; ++k) sum += std::pow((k - 1) * lag - t, k) / std::tgamma(k + 1);
        return sum;
    };
    return {{"w", 1}, concat("-delay(w, ", lag, ')'), answer};
}

/// It is sin(t) once it has been delayed by the lag.
SolvedState early_sine(double lag) {
    return {{"w", std::sin(lag)},
            concat("cos(t + ", lag, ')'),
            [lag](double t) { return std::sin(t + lag); },
            concat("sin(t + ", lag, ')')};
}

void add_delay(Surroundings& surroundings, Dice& dice) {
    const double lag = decimal(dice, 0.3, 1.2);
    const bool on_input = dice.below(2) == 0;
    surroundings.others.push_back(on_input ? early_sine(lag) : delayed_decay(lag));
    if (on_input) surroundings.input = concat("delay(w, ", lag, ')');
}

/// The push is weaker than the friction, so the block stays once it has stopped.
SolvedState braked_block(Dice& dice) {
    const double speed = dice.below(2) == 0 ? 0 : decimal(dice, 0.2, 3);
    const double push = decimal(dice, 0, 0.9);
    const std::string friction = dice.pick({"sign(v)", "if(v > 0, 1, -1)", "if(abs(v) > 0, 1, 2) * sign(v)"});
    return {{"v", speed}, concat(push, " * sin(t) - ", friction), [=](double t) {
                return std::max(speed - t + push * (1 - std::cos(t)), 0.0);
            }};
}

}  // namespace

Surroundings random_surroundings(Dice& dice) {
    // Two draws in seven feature each of the three, and the last features none.
    const int featured = dice.below(7) / 2;
    const auto present = [&](int feature) { return feature == featured || dice.below(6) == 0; };
    Surroundings surroundings;
    if (present(0))
        surroundings.unknown =
            dice.below(2) == 0 ? Surroundings::Unknown::difference : Surroundings::Unknown::switched_term;
    if (present(1)) add_delay(surroundings, dice);
    if (present(2)) surroundings.others.push_back(braked_block(dice));
    return surroundings;
}

}  // namespace saltus::detail::coupled
