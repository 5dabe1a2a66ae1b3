// Declared contacts, joints and diodes under a host, and among many bodies.

#include "tests/support.hpp"

namespace saltus::detail {

namespace {

/// Units of one of five kinds, in a row and joined by weak springs. Each kind needs another part of ContactSeries.
std::string row_of_units(int kind, Dice& dice) {
    const std::array<const char*, 5> units{
        R"toml(flow = { x = "u", y = "v", u = "pull", v = "-9.81" }
        inertia = [{ of = ["u", "v"], mass = "m" }]
        contacts = [{ for = "i in 1:n", name = "c", gap = "y[i]", restitution = 0.4, slip = "u[i]", friction = 0.1, static_friction = 0.15 }])toml",
        R"toml(flow = { x = "u", u = "pull" }
        inertia = [{ of = ["u"], mass = "m" }]
        contacts = [{ for = "i in 1:n", name = "c", normal = "1 + 0.5 * sin(t + i)", slip = "u[i] - 0.1", friction = "1 / (1 + abs(u[i] - 0.1))" }])toml",
        R"toml(flow = { x = "u", y = "v", u = "pull", v = "-9.81" }
        inertia = [{ of = ["u", "v"], mass = "m" }]
        contacts = [{ for = "i in 1:n", name = "c", gap = "y[i] - 0.2 * x[i]^2", slip = "u[i] + 0.4 * x[i] * v[i]", friction = 0.1 }])toml",
        R"toml(flow = { x = "u", y = "v", u = "pull", v = "-9.81" }
        inertia = [{ for = "i in 1:n", of = ["u[i]", "v[i]"], mass = [["m[i] + 1", "0.5 * cos(x[i])"], ["0.5 * cos(x[i])", 1]] }]
        contacts = [{ for = "i in 1:n", name = "c", gap = "y[i]", restitution = 0.3, slip = "u[i]", friction = 0.2 }])toml",
        R"toml(flow = { x = "u", y = "v", u = "pull", v = "-9.81" }
        inertia = [{ of = ["u", "v"], mass = "m" }]
        joints = [{ for = "i in 1:n", name = "wire", zero = "y[i] - 0.3 - 0.2 * x[i]^2" }]
        contacts = [{ for = "i in 1:n", name = "c", gap = "0.2 - x[i]", restitution = 0.5 }])toml"};
    return concat("parameters = { n = 24, \"m[i in 1:n]\" = \"uniform(0.5, 2)\" }\n",
                  R"toml(states = { "x[1:n]" = 0, "y[1:n]" = ")toml", kind == 4 ? "0.3" : "uniform(0.05, 0.3)",
                  R"toml(", "u[1:n]" = 0, "v[1:n]" = 0 }
        inputs = { push = 0 }
        define = { "pull[i in 1:n]" = "push + 2 * sin(3 * t + i) + 0.5 * (x[mod(i, n) + 1] - x[i]) + 0.1 * (u[mod(i, n) + 1] - u[i])" }
        run = { stop = 2, rtol = 1e-10, atol = 1e-12, seed = )toml",
                  dice.below(1000), " }\n", units[kind]);
}

Options plain_options_of(const Scenario& scenario) {
    Options options = scenario.options();
    options.method = "dop853";
    return options;
}

void check_same_values(const Simulation& one, const Simulation& other, double within) {
    const Vector wanted = values_of(other);
    for (int i = 0; i < count(wanted); ++i) CHECK_NEAR(one.values()[i], wanted[i], within * (1 + std::abs(wanted[i])));
}

}  // namespace

TEST_CASE("property: local events among declared contacts give the values of the plain path") {
    for (int seed = 0; seed < trials(10); ++seed) {
        INFO("seed ", seed);
        Dice dice(seed);
        const Scenario scenario = Scenario::parse(row_of_units(seed % 5, dice));
        Simulation local = scenario.start();
        Simulation plain(scenario.model(), plain_options_of(scenario));
        REQUIRE(Access::simulator(local).has_local_events());
        REQUIRE(!Access::simulator(plain).has_local_events());
        CHECK(local.run() == Status::finished);
        CHECK(plain.run() == Status::finished);
        check_same_values(local, plain, 1e-7);
        // An event that falls back on the whole system ends the step, and so would test nothing here.
        CHECK(2 * local.stats().steps < plain.stats().steps);
    }
}

TEST_CASE("local events among declared contacts go on from a saved state bit for bit, and follow a host") {
    for (int kind = 0; kind < 5; ++kind) {
        INFO("kind ", kind);
        Dice dice(kind);
        const Scenario scenario = Scenario::parse(row_of_units(kind, dice));
        Simulation whole = scenario.start();
        Simulation pieces = scenario.start();
        Simulation plain(scenario.model(), plain_options_of(scenario));
        for (int k = 1; k < 20; ++k) {
            for (Simulation* simulation : {&whole, &pieces, &plain}) {
                simulation->advance_to(k * 0.1013);
                if (k % 4 == 0) simulation->set("push", 0.1 * k);
            }
            Simulation restored = scenario.start();
            restored.restore(pieces.save());
            pieces = std::move(restored);
        }
        CHECK(values_of(pieces) == values_of(whole));
        check_same_values(whole, plain, 1e-7);
    }
}

TEST_CASE("a host pushes a block until it slips, and reads the force at once") {
    Recorded run(Scenario::parse(R"toml(
        inputs = { push = 0 }
        states = { y = 0, u = 0, v = 0 }
        flow = { y = "v", u = "push / 2", v = "-10" }
        inertia = [{ of = ["u", "v"], mass = 2 }]
        contacts = [{ name = "floor", gap = "y", slip = "u", friction = 0.3, static_friction = 0.4 }]
        run = { stop = 20 })toml"));
    Simulation& block = run.simulation;
    CHECK_NEAR(block["floor.force"], 20, 1e-12);
    for (int k = 1; k <= 10; ++k) {
        block.set("push", k - 0.5);
        CHECK_NEAR(block["floor.friction"], k <= 8 ? 0.5 - k : -6, 1e-12);
        block.advance_to(k);
    }
    CHECK_NEAR(block["u"], (8.5 - 6) / 2 + (9.5 - 6) / 2, 1e-12);
    CHECK(run.times(EventKind::release) == Vector{8});

    block.set("v", -1);
    block.advance_to(10);
    CHECK(block["v"] == 0);
    CHECK_NEAR(block["u"], 3 - 0.3, 1e-12);
    block.set("y", -0.5);
    CHECK(block.advance_to(11) == Status::failed);
    CHECK_SAYS(block.message(), "is below zero by 0.5");
}

TEST_CASE("a diode that holds a velocity is refused once a contact acts on that body too") {
    Simulation simulation = Scenario::parse(R"toml(
        states = { w = 1 }
        algebraic = { pawl = { guess = 0, complements = "w" } }
        flow = { w = "pawl - 2" }
        inertia = [{ of = ["w"], mass = 1 }]
        contacts = [{ name = "belt", normal = 1, slip = "w - 5", friction = 1 }]
        run = { stop = 2 })toml")
                                .start();
    CHECK(simulation.run() == Status::failed);
    CHECK_NEAR(simulation.time(), 1, 1e-9);
    CHECK_SAYS(simulation.message(), "holds the velocity 'w'");
}

TEST_CASE("a host that steers a pendulum at every step leaves its rod alone") {
    Recorded run(Scenario::parse(R"toml(
        inputs = { wind = 0 }
        states = { x = 0, y = -1, u = 1, v = 0 }
        flow = { x = "u", y = "v", u = "wind", v = "-9.81" }
        inertia = [{ of = ["u", "v"], mass = 1 }]
        contacts = [{ name = "rope", gap = "1 - hypot(x, y)" }]
        run = { stop = 10, rtol = 1e-4 })toml"));
    for (int k = 1; k <= 100; ++k) {
        run.simulation.advance_to(0.097 * k);
        run.simulation.set("wind", 0.1 * std::sin(k));
        CHECK_NEAR(std::hypot(run.simulation["x"], run.simulation["y"]), 1, 1e-12);
    }
    CHECK(run.events == std::vector<Logged>{{0, EventKind::zeno, "rope"}});
}

}  // namespace saltus::detail
