#include <numbers>

#include "tests/support.hpp"

namespace saltus::detail {

namespace {

Simulation finished(const std::string& flow, const std::string& method, double stop = 1, bool jit = true) {
    const Scenario scenario = Scenario::parse(
        concat("states = { x = 0.3, y = 0 }\nflow = { x = 'cos(3 * t) / 2', y = '", flow, "' }\nrun = { stop = 1 }"),
        {.jit = jit});
    Simulation simulation(scenario.model(), {.stop = stop, .method = method, .rtol = 1e-13, .atol = 1e-13});
    REQUIRE(simulation.run() == Status::finished);
    return simulation;
}

}  // namespace

TEST_CASE("the series of every function agrees with dop853, in far fewer steps") {
    for (const char* flow :
         {"sin(x)",  "cos(x * y)", "tan(x)",  "asin(x)",    "acos(x)",     "atan(x)",         "atan2(x, 1 + t)",
          "sinh(x)", "cosh(x)",    "tanh(x)", "exp(x - y)", "log(x)",      "log10(x)",        "sqrt(x)",
          "cbrt(x)", "x^1.7",      "x^t",     "2^x",        "hypot(x, y)", "x^5 / (1 + y^2)", "abs(x - 0.4) * t^2",
          "1 / x"}) {
        CAPTURE(std::string(flow));
        const Simulation reference = finished(flow, "dop853");
        for (const bool jit : {true, false}) {
            const Simulation series = finished(flow, "taylor", 1, jit);
            CHECK_NEAR(series["y"], reference["y"], 1e-12);
            CHECK(1.5 * static_cast<double>(series.stats().steps) < static_cast<double>(reference.stats().steps));
        }
    }
}

TEST_CASE("a series whose terms are all zero at the start is not trusted") {
    CHECK_NEAR(finished("41 * t^40", "taylor")["y"], 1, 1e-11);
}

TEST_CASE("where a flow has no series, another method takes the steps") {
    CHECK_NEAR(finished("2.5 * t^1.5", "taylor")["y"], 1, 1e-11);
    // y is held on zero until t = 1.
    CHECK_NEAR(finished("t - sign(y)", "taylor", 2)["y"], 0.5, 1e-11);
}

TEST_CASE("auto does not take series over a pulse that they cannot see from afar") {
    Simulation pulse = finished("exp(-(t - 0.5)^2 / 0.001)", "auto");
    CHECK(Access::simulator(pulse).method_name() == "dop853");
    CHECK_NEAR(pulse["y"], std::sqrt(0.001 * std::numbers::pi), 1e-11);
}

}  // namespace saltus::detail
