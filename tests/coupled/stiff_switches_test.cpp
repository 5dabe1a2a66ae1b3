// A stiff switch takes the right branch, whatever else the model holds.

#include <doctest/doctest.h>

#include "hybrid/support/message.hpp"
#include "tests/coupled/family.hpp"
#include "tests/coupled/followers.hpp"
#include "tests/coupled/random_systems.hpp"
#include "tests/coupled/surroundings.hpp"
#include "tests/coupled/time_stepper.hpp"

namespace saltus::detail::coupled {

namespace {

/// It takes in two peaks of the sine, and a long stretch after the second in which a wrong branch would show.
constexpr double follower_span = 11;

/// y' = a switched term of the difference d between the input and y, and then the rest.
struct StiffSwitch {
    double initial;
    /// Spellings of the switched term.
    std::vector<std::string> laws;
    std::string rest;
    std::function<double(double)> answer;
    double answer_error = 0;
};

StiffSwitch random_peak_detector(Dice& dice) {
    const PeakDetector detector{.gain = dice.decades(3, 9), .leak = dice.decades(-2, 0)};
    return {.initial = 0,
            .laws = {concat(detector.gain, " * max(d, 0)"), concat("if(d > 0, ", detector.gain, " * d, 0)")},
            .rest = concat(" - ", detector.leak, " * y"),
            .answer = [detector](double t) { return detector.at(t); }};
}

StiffSwitch random_rate_limiter(Dice& dice) {
    const RateLimiter limiter{.lag = dice.decades(-9, -4),
                              .limit = decimal(dice, 0.2, 1.1),
                              .initial = dice.below(2) == 0 ? 0 : decimal(dice, -1.5, 1.5)};
    const std::string wanted = concat("d / ", limiter.lag);
    return {.initial = limiter.initial,
            .laws = {concat("clamp(", wanted, ", ", -limiter.limit, ", ", limiter.limit, ')'),
                     concat("max(", -limiter.limit, ", min(", wanted, ", ", limiter.limit, "))")},
            .rest = "",
            .answer = [limiter](double t) { return limiter.ideal_at(t); },
            .answer_error = limiter.lag_error()};
}

Written spell(const StiffSwitch& follower, const Surroundings& surroundings, Dice& dice) {
    std::vector<Variable> states{{"y", follower.initial}};
    for (const SolvedState& other : surroundings.others) states.push_back(other.variable);
    Spelling spelling = random_stiff_solver(dice);
    spelling.definitions = true;
    ScenarioWriter writer(states, spelling);
    const auto introduce = [&](const std::string& name, const std::string& value, Surroundings::Unknown role) {
        if (surroundings.unknown == role) writer.add_unknown(name, dice.below(3) - 1, concat(name, " - (", value, ')'));
        else writer.named(name, value);
    };
    introduce("d", surroundings.input + " - y", Surroundings::Unknown::difference);
    introduce("switched", dice.pick(follower.laws), Surroundings::Unknown::switched_term);
    writer.add_flow(0, "switched" + follower.rest);
    for (int i = 1; i < count(states); ++i) {
        const SolvedState& other = surroundings.others[i - 1];
        writer.add_flow(i, other.flow);
        if (!other.history.empty()) writer.add_history(i, other.history);
    }
    return writer.finish(follower_span);
}

}  // namespace

TEST_CASE("corners: stiff switches beside unknowns, delays and sliding") {
    check_family("stiff_switches", [](Dice& dice) {
        const StiffSwitch follower = dice.below(2) == 0 ? random_peak_detector(dice) : random_rate_limiter(dice);
        const Surroundings surroundings = random_surroundings(dice);
        const Vector times = sample_times({.stop = follower_span});
        Reference reference{"the closed form", {}, follower.answer_error};
        for (const double t : times) {
            Vector x{follower.answer(t)};
            for (const SolvedState& other : surroundings.others) x.push_back(other.answer(t));
            reference.trajectory.push_back({t, x});
        }
        const Written scenario = spell(follower, surroundings, dice);
        return judge(scenario, run_bounded(scenario, times), reference);
    });
}

}  // namespace saltus::detail::coupled
