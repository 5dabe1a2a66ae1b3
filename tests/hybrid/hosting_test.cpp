// What a host that owns the clock may count on.

#include <thread>

#include "tests/hybrid/altered_states.hpp"
#include "tests/support.hpp"

namespace saltus::detail {

namespace {

const std::vector<std::string> hosted_examples{"hydraulic_cylinder", "super_twisting",       "three_phase_bridge",
                                               "bouncing_ball",      "belt_friction",        "backlash",
                                               "sampled_controller", "delayed_thermostat",   "diode_rectifier",
                                               "vibrating_table",    "sliding_mode_control", "woodpecker",
                                               "rocking_block",      "ideal_bridge",         "compass_gait"};

const char* const driven_integrator = R"(
    states = { x = 0 }
    inputs = { u = 0 }
    flow = { x = "u" }
    transitions = [{ name = "large", when = "u > 5", stop = true }, { name = "jumped", rises = "u - 0.5" }]
    run = { stop = 10 })";

}  // namespace

TEST_CASE("a run in pieces is the same run, also when a cut falls on an event") {
    Dice dice(1);
    for (const std::string& name : hosted_examples) {
        CAPTURE(name);
        const Scenario scenario = example(name);
        Recorded whole(scenario);
        whole.simulation.run();
        Vector cuts;
        for (const Logged& event : whole.events) cuts.push_back(event.t);
        for (int k = 0; k < 100; ++k) cuts.push_back(dice.between(0, *scenario.options().stop));
        std::sort(cuts.begin(), cuts.end());
        Recorded pieces(scenario);
        for (const double cut : cuts) pieces.simulation.advance_to(cut);
        pieces.simulation.run();
        CHECK(pieces.events == whole.events);
        CHECK(values_of(pieces.simulation) == values_of(whole.simulation));
    }
}

TEST_CASE("a restored state continues bit for bit") {
    Dice dice(2);
    for (const std::string& name : hosted_examples) {
        const Scenario scenario = example(name);
        for (int trial = 0; trial < 20; ++trial) {
            Options options = scenario.options();
            options.rtol = 1e-6;
            options.method = dice.pick({"auto", "bdf", "rosenbrock4", "rk4", "nprk34", "dop853"});
            options.locator = dice.pick({"alpha", "alpha", "halving", "mid-euler"});
            // Its fastest rate is 1e9, which no explicit method gets through.
            if (name == "three_phase_bridge") options.method = dice.pick({"auto", "bdf", "rosenbrock4"});
            INFO(name, " ", options.method, " ", options.locator);
            Recorded first(scenario.model(), options);
            first.simulation.advance_to(dice.between(0, *options.stop));
            Recorded second(scenario.model(), options);
            second.simulation.restore(first.simulation.save());
            first.events.clear();
            CHECK(first.simulation.run() == second.simulation.run());
            CHECK(first.events == second.events);
            CHECK(values_of(first.simulation) == values_of(second.simulation));
        }
    }
}

TEST_CASE("a state from a release with other fields goes on from its record, to the tolerance") {
    Dice dice(3);
    for (const std::string& name : hosted_examples) {
        const Scenario scenario = example(name);
        Options options = scenario.options();
        options.rtol = 1e-10;
        options.atol = 1e-12;
        Recorded whole(scenario.model(), options);
        whole.simulation.run();
        for (int trial = 0; trial < 20; ++trial) {
            const double cut =
                trial % 2 == 0 ? dice.between(0, *options.stop) : whole.events[dice.below(count(whole.events))].t;
            INFO(name, " at ", cut);
            Simulation first(scenario.model(), options);
            first.advance_to(cut);
            Simulation second(scenario.model(), options);
            second.restore(sealed(unsealed(first.save(), true)));
            CHECK(second.time() == first.time());
            CHECK(second.run() == whole.simulation.status());
            const Vector wanted = values_of(whole.simulation);
            for (int i = 0; i < count(wanted); ++i) CHECK_NEAR(second.values()[i], wanted[i], 1e-6);
        }
    }
}

TEST_CASE("a state from a longer run ends at the stop of the run that takes it") {
    const Scenario ball = example("bouncing_ball");
    for (const double stop : {0.501, 1.0, 2.0}) {
        Simulation longer = ball.start();
        longer.advance_to(0.5);
        Options options = ball.options();
        options.stop = stop;
        Simulation shorter(ball.model(), options);
        shorter.restore(longer.save());
        longer.advance_to(stop);
        CHECK(shorter.run() == Status::finished);
        CHECK(shorter.time() == stop);
        CHECK_NEAR(shorter["h"], longer["h"], 1e-9);
    }
}

TEST_CASE("a damaged or foreign state is refused, and changes nothing") {
    Simulation ball = example("bouncing_ball").start();
    ball.advance_to(2);
    const auto saved = ball.save();
    auto damaged = saved;
    damaged[saved.size() / 2] ^= 1U;
    CHECK_SAYS(error_of([&] { ball.restore(damaged); }), "damaged");
    CHECK_SAYS(error_of([&] { ball.restore(example("thermostat").start().save()); }), "different model");
    CHECK(ball.save() == saved);
}

TEST_CASE("property: a state with a wild number and a right checksum is refused, or runs without a crash or a hang") {
    int refused = 0;
    const int total = 30 * trials();
    for (int kind = 0; kind < AlteredStates::kinds; ++kind) {
        AlteredStates states(kind);
        CHECK(error_of([&] { states.go_on_from(states.original()); }).empty());
        for (int seed = kind; seed < total; seed += AlteredStates::kinds) {
            Dice dice(seed);
            auto state = states.original();
            const double wild = std::array{not_a_number, infinity, -infinity, 0.0, -1.0, 1e300, 1e-320}[dice.below(7)];
            std::memcpy(&state[dice.below(count(state) - 7)], &wild, sizeof wild);
            refused += error_of([&] { states.go_on_from(state); }).empty() ? 0 : 1;
        }
    }
    CHECK(refused > 0);
    CHECK(refused < total);
}

TEST_CASE("a stair may be higher than an int") {
    Simulation simulation = Scenario::parse("define = { f = 'floor(1e12 + t)' }\nrun = { stop = 2.5 }").start();
    simulation.run();
    CHECK(simulation["f"] == 1e12 + 2);
}

TEST_CASE("an input that jumps is seen by when, and is no crossing") {
    Recorded run(Scenario::parse(driven_integrator));
    run.simulation.advance_to(1);
    run.simulation.set("u", 2);
    run.simulation.advance_to(3);
    CHECK_NEAR(run.simulation["x"], 4, 1e-12);
    run.simulation.set("u", 6);
    CHECK(run.simulation.advance_to(4) == Status::stopped);
    CHECK(run.events == std::vector<Logged>{{3, EventKind::transition, "large"}});
}

TEST_CASE("corners and unknowns follow an input at once") {
    Simulation simulation = Scenario::parse(R"toml(
        inputs = { u = 0.5 }
        define = { limited = "clamp(u, -1, 1)" }
        algebraic = { z = { zero = "z - abs(u)" } }
        run = { stop = 2 })toml")
                                .start();
    simulation.advance_to(1);
    simulation.set("u", -5);
    CHECK(simulation["limited"] == -1);
    CHECK_NEAR(simulation["z"], 5, 1e-12);
}

TEST_CASE("a cap on events bounds one call") {
    Simulation simulation = example("sampled_controller").start();
    CHECK(simulation.advance_to(1, 3) == Status::running);
    CHECK(simulation.time() == 0.2);
    simulation.advance_to_event();
    CHECK(simulation.stats().events == 4);
}

TEST_CASE("stepping allocates nothing") {
    for (const char* name :
         {"buck_converter", "belt_friction", "diode_rectifier", "rimless_wheel", "woodpecker", "ideal_bridge"}) {
        const Scenario scenario = example(name);
        Simulation simulation = scenario.start();
        simulation.advance_to(*scenario.options().stop / 2);
        const long before = allocation_count();
        simulation.run();
        CHECK_MESSAGE(allocation_count() == before, std::string(name));
    }
}

TEST_CASE("with a constant lag, the history does not grow with the run") {
    const Scenario scenario = example("delayed_thermostat");
    Simulation simulation(scenario.model(), {.stop = 1e4});
    simulation.advance_to(100);
    const std::size_t early = simulation.save().size();
    simulation.run();
    CHECK(simulation.save().size() < 2 * early);
}

TEST_CASE("threads share one model") {
    const Scenario scenario = example("diode_rectifier");
    std::array<double, 4> results{};
    {
        std::vector<std::jthread> threads;
        threads.reserve(results.size());
        for (double& result : results)
            threads.emplace_back([&] {
                Simulation simulation = scenario.start();
                simulation.run();
                result = simulation["v"];
            });
    }
    Simulation alone = scenario.start();
    alone.run();
    for (const double result : results) CHECK(result == alone["v"]);
}

}  // namespace saltus::detail
