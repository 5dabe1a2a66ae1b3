// Orders of convergence on y' = y^2 cos t, along which 1 / y + sin t is constant.

#include "tests/support.hpp"

namespace saltus::detail {

namespace {

/// With a level under 1, y is halved when it first gets there.
Model riccati(double level) {
    return Scenario::parse(R"toml(
        parameters = { level = 1 }
        states = { y = 0.2 }
        flow = { y = "y^2 * cos(t)" }
        modes = { before = {}, after = {} }
        transitions = [{ from = "before", to = "after", when = "y >= level", reset = { y = "y / 2" } }]
        run = { stop = 4 })toml",
                           {.set = {{"level", level}}})
        .model();
}

struct Errors {
    double smooth = 0;
    double across_event = 0;
    double event_time = 0;
};

// Where an event falls in its step changes its error, so these are means over many levels.
Errors errors_of(Options options) {
    constexpr int levels = 60;
    options.stop = 4;
    Errors errors;
    Recorded smooth(riccati(2), options);
    smooth.simulation.run();
    for (const Row& row : smooth.rows)
        errors.smooth = std::max(errors.smooth, std::abs(row.values[0] - 1 / (5 - std::sin(row.t))));
    for (int k = 0; k < levels; ++k) {
        const double time = 0.5 + 0.5 * (k + 0.37) / levels;
        const double level = 1 / (5 - std::sin(time));
        Recorded run(riccati(level), options);
        REQUIRE(run.simulation.run() == Status::finished);
        REQUIRE(run.events.size() == 1);
        errors.event_time += std::abs(run.events[0].t - time) / levels;
        errors.across_event += std::abs(run.simulation["y"] - 1 / (5 + 1 / level - std::sin(4))) / levels;
    }
    return errors;
}

Errors orders_of(Options options, double step) {
    options.step = step;
    const Errors coarse = errors_of(options);
    options.step = step / 2;
    const Errors fine = errors_of(options);
    return {std::log2(coarse.smooth / fine.smooth), std::log2(coarse.across_event / fine.across_event),
            std::log2(coarse.event_time / fine.event_time)};
}

}  // namespace

TEST_CASE("every method has its order, and keeps it across an event") {
    for (const Method& method : methods()) {
        if (method.name == "bdf" || method.name == "taylor") continue;
        CAPTURE(method.name);
        // Short enough for the leading term to rule, and long enough to stay clear of rounding error.
        const double step = method.order == 8 ? 0.5 : (method.order == 5 ? 1.0 / 8 : 1.0 / 64);
        const Errors orders = orders_of({.method = std::string(method.name)}, step);
        CHECK_NEAR(orders.smooth, method.order, 0.2);
        CHECK(orders.across_event > method.order - 0.2);
    }
}

TEST_CASE("bdf has the order that it is given") {
    // Its first steps are of order 4, with a local error of order 5.
    for (int order = 1; order <= 5; ++order)
        CHECK_NEAR(orders_of({.method = "bdf", .rtol = 1e-13, .atol = 1e-13, .order = order}, 1.0 / 128).smooth, order,
                   0.2);
    CHECK(orders_of({.method = "bdf", .rtol = 1e-13, .atol = 1e-13, .order = 6}, 1.0 / 32).smooth > 5.5);
}

TEST_CASE("taylor has the order that it is given, and keeps it across an event") {
    for (const int order : {3, 4, 6, 8}) {
        const Errors orders = orders_of({.method = "taylor", .order = order}, order > 4 ? 1.0 / 8 : 1.0 / 64);
        CHECK_NEAR(orders.smooth, order, 0.2);
        CHECK(orders.across_event > order - 0.2);
    }
}

TEST_CASE("the error of an adaptive method follows the tolerance") {
    for (const char* method : {"bdf", "rosenbrock4", "rkf45", "dopri5", "dop853", "taylor", "rk4", "auto"}) {
        for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
            CAPTURE(std::string(method));
            const Errors errors = errors_of({.method = method, .rtol = tolerance, .atol = tolerance});
            CHECK(errors.smooth < 100 * tolerance);
            // An error in y is one in time, divided by the rate of y.
            CHECK(errors.event_time * 0.025 < 100 * tolerance);
            CHECK(errors.across_event < 100 * tolerance);
        }
    }
}

TEST_CASE("event times have each locator's order") {
    for (const char* method : {"rk4", "rk38", "gill", "ralston4"})
        CHECK_NEAR(orders_of({.method = method}, 1.0 / 32).event_time, 4, 0.2);
    CHECK_NEAR(orders_of({.method = "rk4", .locator = "inverse-interpolation"}, 1.0 / 64).event_time, 4, 0.2);
    CHECK_NEAR(orders_of({.method = "rk4", .locator = "halving", .event_tolerance = 1e-14}, 1.0 / 32).event_time, 4,
               0.2);
    CHECK_NEAR(orders_of({.method = "rk4", .locator = "step-end"}, 1.0 / 32).event_time, 1, 0.2);
}

TEST_CASE("a user's tableau has its order, and an interpolant to match") {
    const ButcherTableau kutta{{{0.5}, {-1, 2}}, {1.0 / 6, 2.0 / 3, 1.0 / 6}, {0, 0.5, 1}};
    const Errors orders = orders_of({.tableau = kutta}, 1.0 / 128);
    CHECK_NEAR(orders.smooth, 3, 0.2);
    CHECK_NEAR(orders.event_time, 3, 0.2);
}

}  // namespace saltus::detail
