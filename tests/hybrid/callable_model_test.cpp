#include <numbers>

#include "tests/support.hpp"

namespace saltus::detail {

namespace {

ModelBuilder ball_from_lambdas() {
    ModelBuilder builder;
    builder.state("h", 10);
    builder.state("v", 0);
    builder.flow([](double, State x, std::span<double> rate) {
        rate[0] = x[1];
        rate[1] = -9.81;
    });
    builder.transition("bounce")
        .when([](double, State x) { return -x[0]; })
        .reset([](double, State x, std::span<double> next) { next[1] = -0.8 * x[1]; });
    return builder;
}

}  // namespace

TEST_CASE("a ball from lambdas comes to rest on the floor") {
    for (const char* method : {"auto", "rk4", "rosenbrock4", "bdf"}) {
        Recorded run(ball_from_lambdas().build(), {.stop = 20, .method = method});
        REQUIRE(run.simulation.run() == Status::finished);
        REQUIRE(run.times(EventKind::zeno).size() == 1);
        CHECK_NEAR(run.times(EventKind::zeno)[0], 9 * std::sqrt(20 / 9.81), 1e-6);
        CHECK_NEAR(run.simulation["h"], 0, 1e-12);
        CHECK_NEAR(run.simulation["v"], 0, 1e-12);
    }
}

TEST_CASE("a callable guard of time alone loses no crossing in one long step") {
    ModelBuilder builder;
    builder.state("x", 0);
    builder.transition("zero").crosses([](double t, State) { return std::sin(50 * t); });
    Recorded run(builder.build(), {.stop = 10, .method = "rk4", .step = 10});
    run.simulation.run();
    REQUIRE(run.events.size() == 159);
    for (int k = 0; k < 159; ++k) CHECK_NEAR(run.events[k].t, (k + 1) * std::numbers::pi / 50, 1e-12);
}

TEST_CASE("two modes from lambdas slide, and release") {
    ModelBuilder builder;
    builder.state("x", 1);
    builder.mode("down", [](double t, State, std::span<double> rate) { rate[0] = t / 4 - 1; });
    builder.mode("up", [](double t, State, std::span<double> rate) { rate[0] = t / 4 + 1; });
    builder.transition("low").from("down").to("up").when([](double, State x) { return -x[0]; });
    builder.transition("high").from("up").to("down").when([](double, State x) { return x[0]; });
    Recorded run(builder.build(), {.stop = 6});
    run.simulation.advance_to(3);
    CHECK(run.simulation.mode() == "down+up");
    REQUIRE(run.simulation.run() == Status::finished);
    CHECK_NEAR(run.times(EventKind::slide).at(0), 4 - std::sqrt(8), 1e-8);
    CHECK_NEAR(run.times(EventKind::release).at(0), 4, 1e-8);
    CHECK_NEAR(run.simulation["x"], 0.5, 1e-8);
}

TEST_CASE("a wrong model or option is an Error that names the cause") {
    ModelBuilder builder = ball_from_lambdas();
    CHECK_SAYS(error_of([&] { builder.state("h", 0); }), "already a variable named 'h'");
    CHECK_SAYS(error_of([&] { Simulation(builder.build(), {}); }), "stop");
    CHECK_SAYS(error_of([&] { Simulation(builder.build(), {.stop = 1, .method = "dopri"}); }), "dopri5");
    builder.transition("idle");
    CHECK_SAYS(error_of([&] { builder.build(); }), "'idle' needs exactly one trigger");
}

}  // namespace saltus::detail
