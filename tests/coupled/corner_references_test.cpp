// The references for the corner families are themselves checked, without the engine.

#include <doctest/doctest.h>

#include <algorithm>

#include "tests/coupled/circuit_stepper.hpp"
#include "tests/coupled/followers.hpp"
#include "tests/coupled/random_circuits.hpp"
#include "tests/coupled/tanks.hpp"
#include "tests/coupled/time_stepper.hpp"

namespace saltus::detail::coupled {

namespace {

constexpr int reference_trials = 20;

double distance_between(const Trajectory& a, const Trajectory& b) {
    double largest = 0;
    for (int k = 0; k < count(a); ++k) {
        REQUIRE(all_finite(a[k].x));
        for (int i = 0; i < count(a[k].x); ++i) largest = std::max(largest, std::abs(a[k].x[i] - b[k].x[i]));
    }
    return largest;
}

/// Lets each orifice act alone in turn. That has an exact answer: the root of its head falls at a constant rate.
void step_tanks(TankNetwork& network, double h) {
    Tank& fed = network.tanks[network.fed_tank];
    fed.level += h * network.inflow / fed.area;
    Tank outside{.area = infinity, .level = 0};
    for (const Orifice& orifice : network.orifices) {
        Tank& from = network.tanks[orifice.from];
        Tank& to = orifice.to == to_collector ? outside : network.tanks[orifice.to];
        const double head = from.level - to.level;
        if (orifice.one_way && head <= 0) continue;
        const double head_per_volume = 1 / from.area + 1 / to.area;
        const double root = std::max(std::sqrt(std::abs(head)) - h * orifice.coefficient * head_per_volume / 2, 0.0);
        const double volume = (head - std::copysign(root * root, head)) / head_per_volume;
        from.level -= volume / from.area;
        to.level += volume / to.area;
    }
}

}  // namespace

TEST_CASE("corner references: a bridge with extreme diodes rectifies") {
    // The coil sees |sin(t)|, so its current is the integral of that, less 2e-5 ohms' worth.
    constexpr double resistive_loss = 1e-3;
    Circuit circuit{.linear = {.stop = 6}};
    const Linear minus = circuit.add_node();
    const Linear plus = circuit.add_node();
    circuit.add_coil(plus - minus, 1, 0);
    for (const Linear& bias : {term(sine) - plus, -1 * plus, minus - term(sine), minus})
        circuit.diodes.push_back({bias, 1e5, 1e-7});
    CHECK(std::abs(time_step(circuit, 10'000).back().x[0] - (3 + std::cos(6))) < resistive_loss);
}

TEST_CASE("corner references: the circuit stepper converges at first order") {
    // Five times the steps should leave a fifth of the change. A surge shorter than a step makes that irregular.
    constexpr double least_gain = 2;
    constexpr double rounding_floor = 1e-8;
    for (int seed = 0; seed < trials(reference_trials); ++seed) {
        Dice dice(seed);
        const Circuit circuit = random_circuit(dice);
        const Trajectory middle = time_step(circuit, 15'000);
        const double coarse_change = distance_between(time_step(circuit, 3'000), middle);
        const double fine_change = distance_between(time_step(circuit, 75'000), middle);
        CHECK_MESSAGE(fine_change < coarse_change / least_gain + rounding_floor, "seed ", seed);
    }
}

TEST_CASE("corner references: the peak detector agrees with the time-stepper") {
    // The steps are about 1e-4, and the error is of their order.
    constexpr double first_order_error = 1e-4;
    for (int seed = 0; seed < reference_trials; ++seed) {
        Dice dice(seed);
        const PeakDetector detector{.gain = dice.decades(3, 9), .leak = dice.decades(-2, 0)};
        const System system{.states = {{.name = "y", .flow = -detector.leak * term(0)}},
                            .switches = {{Law::diode, term(0) - term(sine), term(0), 1 / detector.gain}},
                            .stop = dice.between(5, 11)};
        for (const Sample& sample : time_step(system, 10'000))
            CHECK_MESSAGE(std::abs(sample.x[0] - detector.at(sample.t)) < first_order_error, "seed ", seed);
    }
}

TEST_CASE("corner references: the ideal rate limiter agrees with the time-stepper") {
    // The steps are about 1e-4, and the one in which a ramp turns round may be off by twice that.
    constexpr double first_order_error = 3e-4;
    for (int seed = 0; seed < reference_trials; ++seed) {
        Dice dice(seed);
        const RateLimiter limiter{.lag = 0, .limit = dice.between(0.2, 1.1), .initial = dice.below(3) - 1.0};
        const System system{.states = {{"y", limiter.initial}},
                            .switches = {{Law::relay, term(0) - term(sine), limiter.limit * term(0)}},
                            .stop = dice.between(5, 11)};
        for (const Sample& sample : time_step(system, 10'000))
            CHECK_MESSAGE(std::abs(sample.x[0] - limiter.ideal_at(sample.t)) < first_order_error, "seed ", seed);
    }
}

TEST_CASE("corner references: tanks reach their rest within the settling time") {
    constexpr double step = 1e-3;
    // With an inflow, taking the orifices in turn shifts each steady head by about what one step pours in.
    constexpr double shift_per_inflow = 20 * step;
    // The tightest relative tolerance of any run.
    constexpr double settled = 1e-10;
    for (int seed = 0; seed < trials(reference_trials); ++seed) {
        Dice dice(seed);
        TankNetwork network = random_tanks(dice);
        const int steps = static_cast<int>(network.settling_time() / step);
        for (int k = 0; k < steps; ++k) step_tanks(network, step);
        const std::vector<Tank> at_stop = network.tanks;
        for (int k = 0; k < steps / 4; ++k) step_tanks(network, step);
        INFO("seed ", seed);
        for (int i = 0; i < count(at_stop); ++i) {
            CHECK(std::abs(at_stop[i].level - network.tanks[i].level) < settled);
            CHECK(std::abs(at_stop[i].level - network.rest[i]) < settled + shift_per_inflow * network.inflow);
        }
    }
}

}  // namespace saltus::detail::coupled
