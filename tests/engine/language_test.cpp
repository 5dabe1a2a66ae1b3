#include <Eigen/LU>
#include <map>
#include <numbers>

#include "saltus/saltus.h"
#include "tests/support.hpp"

namespace saltus::detail {

namespace {

std::string list_of(const Vector& numbers) { return concat('[', joined(numbers), ']'); }

/// A ring of masses that strike walls, in a file of arrays or else entry by entry.
std::string ring_of_masses(int size, double coupling, bool has_arrays) {
    const auto flow = [&](const std::string& i, const std::string& next) {
        return concat("\"-x", i, " + ", coupling, " * clamp(x", next, " - x", i, ", -0.3, 0.3)\"\n");
    };
    const auto wall = [](const std::string& i) {
        return concat("when = 'x", i, " <= -0.5'\nreset.'v", i, "' = '-0.9 * v", i, "'\n");
    };
    if (has_arrays)
        return concat("run.stop = 9\nparameters.n = ", size,
                      "\n[states]\n'x[i in 1:n]' = '1 + i / 8'\n'v[1:n]' = 0\n[flow]\nx = 'v'\n",
                      "'v[i in 1:n]' = ", flow("[i]", "[mod(i, n) + 1]"), "[[transitions]]\nfor = 'i in 1:n'\n",
                      wall("[i]"));
    std::array<std::string, 5> parts{"run.stop = 9\n[states]\n", "", "[flow]\n"};
    for (int i = 1; i <= size; ++i) {
        parts[0] += concat('x', i, " = ", 1 + i / 8.0, '\n');
        parts[1] += concat('v', i, " = 0\n");
        parts[2] += concat('x', i, " = 'v", i, "'\n");
        parts[3] += concat('v', i, " = ", flow(concat(i), concat(i % size + 1)));
        parts[4] += "[[transitions]]\n" + wall(concat(i));
    }
    return joined(parts, "");
}

}  // namespace

TEST_CASE("a model of arrays does just the work of the same one written out, and measures change none of it") {
    for (int seed = 0; seed < trials(20); ++seed) {
        CAPTURE(seed);
        Dice dice(seed);
        const int size = 2 + dice.below(30);
        const double coupling = dice.between(0.1, 2);
        const std::string arrays = ring_of_masses(size, coupling, true);
        Recorded written(Scenario::parse(ring_of_masses(size, coupling, false)));
        written.simulation.run();
        for (const char* more : {"", "[measures]\nm.rms = 'abs(x[1])'\n[require]\nr = 'x >= -0.5'"}) {
            Recorded run(Scenario::parse(arrays + more));
            REQUIRE(run.simulation.run() == Status::finished);
            CHECK(values_of(run.simulation) == values_of(written.simulation));
            CHECK(run.times() == written.times());
            CHECK(run.simulation.stats().steps == written.simulation.stats().steps);
            if (*more != 0) CHECK(std::isnan(run.simulation.violation("r")));
        }
    }
}

TEST_CASE("solve agrees with a pivoted LU, whatever the zeros and the scales of the rows") {
    for (int seed = 0; seed < trials(100); ++seed) {
        CAPTURE(seed);
        Dice dice(seed);
        const int size = 1 + dice.below(6);
        const int shift = dice.below(size);
        Eigen::MatrixXd matrix(size, size);
        Eigen::VectorXd right(size);
        std::vector<std::string> rows;
        Vector scaled_right;
        for (int i = 0; i < size; ++i) {
            const double scale = dice.decades(-15, 15);
            Vector row;
            for (int j = 0; j < size; ++j) {
                matrix(i, j) = j == (i + shift) % size ? size : dice.below(2) * dice.between(-1, 1);
                row.push_back(scale * matrix(i, j));
            }
            rows.push_back(list_of(row));
            scaled_right.push_back(scale * (right(i) = dice.between(-1, 1)));
        }
        const Simulation run = Scenario::parse(concat("run.stop = 1\nstates.M = [", joined(rows),
                                                      "]\ndefine.z = 'solve(M, ", list_of(scaled_right), ")'"))
                                   .start();
        const Eigen::VectorXd wanted = matrix.fullPivLu().solve(right);
        for (int i = 0; i < size; ++i) CHECK_NEAR(run[concat("z[", i + 1, ']')], wanted(i), 1e-14);
    }
}

TEST_CASE("every breakpoint of an uneven table is located, and the area under it is that of its trapezoids") {
    for (int seed = 0; seed < trials(100); ++seed) {
        CAPTURE(seed);
        Dice dice(seed);
        Vector points{dice.between(-1, 1)};
        Vector values{0};
        double area = 0;
        for (int k = 1 + dice.below(40); k > 0; --k) {
            const double gap = dice.decades(-6, 1);
            const double value = dice.between(-1, 1);
            area += 0.5 * gap * (value + values.back());
            points.push_back(points.back() + gap);
            values.push_back(value);
        }
        area += values.back();
        Recorded run(Scenario::parse(concat(
            "tables.f = { x = ", list_of(points), ", values = ", list_of(values),
            " }\nstates = { x = ", points.front() - 1,
            ", area = 0 }\nflow = { x = 1, area = 'f(x)' }\nmeasures.area_too.integral = 'f(x)'\nrun = { stop = ",
            points.back() - points.front() + 2, ", method = '", dice.pick({"auto", "dopri5", "rosenbrock4"}), "' }")));
        REQUIRE(run.simulation.run() == Status::finished);
        CHECK(run.times(EventKind::corner).size() == points.size());
        CHECK_NEAR(run.simulation["area"], area, 1e-9);
        CHECK_NEAR(run.simulation.measure("area_too"), area, 1e-9);
    }
}

TEST_CASE("breakpoints that close in on a point are no accumulation of events") {
    Recorded run(Scenario::parse(R"toml(
        tables.f = { x = "[-2^-k for k in 0:30]", values = "[mod(k, 2) for k in 0:30]", between = "hold" }
        states = { x = -2, area = 0 }
        flow = { x = 1, area = "f(x)" }
        run.stop = 3)toml"));
    CHECK(run.simulation.run() == Status::finished);
    CHECK_NEAR(run.simulation["area"], 1.0 / 3, 1e-9);
}

TEST_CASE("guards on the inverse hyperbolic functions, expm1, log1p and erf are located") {
    for (const auto& [name, value] : std::map<std::string, double>{{"asinh", std::asinh(0.75)},
                                                                   {"atanh", std::atanh(0.75)},
                                                                   {"expm1", std::expm1(0.75)},
                                                                   {"log1p", std::log1p(0.75)},
                                                                   {"erf", std::erf(0.75)},
                                                                   {"acosh", std::acosh(1.75)}}) {
        Recorded run(Scenario::parse(concat("run.stop = 3\ntransitions = [{ crosses = '", name,
                                            name == "acosh" ? "(1.75" : "(0.75", " + 0.2 * (sin(t) - 0.999)) - ", value,
                                            "' }]")));
        run.simulation.run();
        REQUIRE(run.times().size() == 2);
        CHECK_NEAR(run.times()[0], std::asin(0.999), 1e-11);
        CHECK_NEAR(run.times()[1], std::numbers::pi - std::asin(0.999), 1e-11);
    }
}

TEST_CASE("a saved state keeps draws, edges and measures, also by its record alone") {
    const Scenario scenario = Scenario::parse(R"toml(
        states = { x = 0, edges = 0 }
        flow.x = "-x"
        transitions = [{ every = 0.25, reset.x = "x + normal(0, 1)" }, { becomes = "x > 0", reset.edges = "edges + 1" }]
        measures = { size.rms = "x", top.max = "x" }
        about.x.nominal = 8
        run.stop = 20)toml");
    Simulation whole = scenario.start();
    whole.run();
    for (const double t : {0.1, 3.3, 7.6, 12.0}) {
        Simulation first = scenario.start();
        first.advance_to(t);
        Simulation by_fields = scenario.start();
        by_fields.restore(first.save());
        Simulation by_record = scenario.start();
        Access::simulator(by_record).resume(Access::simulator(first).record());
        for (Simulation* run : {&by_fields, &by_record}) {
            run->run();
            CHECK((*run)["edges"] == whole["edges"]);
            for (const char* name : {"size", "top"}) CHECK_NEAR(run->measure(name), whole.measure(name), 1e-7);
        }
    }
}

TEST_CASE("a scenario's model runs either way, and C reads entries and measures") {
    const char* text =
        "states.x = [1, 2]\nflow.x = 'x'\nmeasures.top.max = 'x[2]'\nrequire.low = 'x < 4'\nrun.stop = 1";
    Simulation back(Scenario::parse(text).model(), {.stop = -1});
    CHECK(back.run() == Status::finished);
    CHECK(back.time() == -1);
    CHECK_NEAR(back["x[2]"], 2 / std::numbers::e, 1e-8);

    saltus_scenario* scenario = nullptr;
    saltus_simulation* run = nullptr;
    const std::array<const char*, 2> options{"x=[0, 3]", nullptr};
    REQUIRE(saltus_load_text(text, options.data(), &scenario, nullptr, 0) == SALTUS_OK);
    REQUIRE(saltus_start(scenario, &run) == SALTUS_OK);
    CHECK(saltus_advance_to(run, 1, 0) == SALTUS_OK);
    double value = 0;
    CHECK(saltus_measure(run, "top", &value) == SALTUS_OK);
    CHECK_NEAR(value, 3 * std::numbers::e, 1e-7);
    CHECK(saltus_violation(run, "low", &value) == SALTUS_OK);
    CHECK_NEAR(value, std::log(4.0 / 3), 1e-7);
    CHECK(saltus_measure(run, "low", &value) == SALTUS_WRONG_INPUT);
    saltus_free_simulation(run);
    saltus_free_scenario(scenario);
}

}  // namespace saltus::detail
