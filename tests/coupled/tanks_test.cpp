// Networks of root laws keep their volume, never fall below empty, and come to their known rest.

#include <doctest/doctest.h>

#include <algorithm>

#include "tests/coupled/family.hpp"
#include "tests/coupled/tank_text.hpp"

namespace saltus::detail::coupled {

namespace {

/// Lost volume and levels below zero should not add up over the steps, so they get less than the global error.
constexpr double invariant_error_factor = 30;

/// The slope of a root law at its steady head is about 1 / inflow. Below this, explicit steps cannot cover the run.
constexpr double least_explicit_inflow = 1e-2;

/// The share of atol under which a head is as good as on the corner, where any method must cope.
constexpr double negligible_head = 1e-2;

Spelling random_tank_solver(const TankNetwork& network, Dice& dice) {
    Spelling spelling = random_solver(dice);
    const bool resolved = network.inflow * network.inflow > negligible_head * spelling.atol;
    if (resolved && network.inflow < least_explicit_inflow) spelling.method = random_stiff_solver(dice).method;
    spelling.definitions = dice.below(2) == 0;
    return spelling;
}

/// Closer together at first, since the tanks meet and run dry early in the run.
Vector thinning_times(double stop) {
    constexpr double ratio = 1.5;
    Vector times(16, stop);
    for (int k = count(times) - 2; k >= 0; --k) times[k] = times[k + 1] / ratio;
    return times;
}

/// The run's own levels, raised to zero where they are below it, with the collector at what they leave for it.
Reference invariants(const TankNetwork& network, const Trajectory& trajectory) {
    Reference reference{"a constant volume, and levels of zero or more", trajectory};
    for (Sample& sample : reference.trajectory) {
        sample.x.pop_back();
        sample.x = network.with_collector(sample.x);
        for (int i = 0; i < count(network.tanks); ++i) sample.x[i] = std::max(sample.x[i], 0.0);
    }
    return reference;
}

Verdict judge_tanks(const Written& scenario, const TankNetwork& network) {
    const double stop = network.settling_time();
    RunResult run = run_bounded(scenario, thinning_times(stop));
    if (run.complaint.empty()) {
        Verdict on_the_way = judge_within(scenario, run, invariants(network, run.trajectory),
                                          invariant_error_factor * scenario.spelling.tolerance());
        if (on_the_way.grade != Grade::right) return on_the_way;
        run.trajectory.erase(run.trajectory.begin(), run.trajectory.end() - 1);
    }
    return judge(scenario, run, {"the state of rest", {{stop, network.with_collector(network.rest)}}});
}

}  // namespace

TEST_CASE("corners: tanks and orifices come to rest") {
    check_family("tanks", [](Dice& dice) {
        const TankNetwork network = random_tanks(dice);
        const Spelling spelling = random_tank_solver(network, dice);
        return judge_tanks(spell(network, spelling, dice), network);
    });
}

}  // namespace saltus::detail::coupled
