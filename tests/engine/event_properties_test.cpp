// Seeded properties of events. SALTUS_TRIALS sets how many random scenarios each one gets.

#include <numbers>

#include "tests/support.hpp"

namespace saltus::detail {

namespace {

std::string random_stepping(Dice& dice, double span) {
    if (dice.below(3) == 0)
        return concat("method = '", dice.pick({"rk4", "rk38", "heun", "dopri5"}),
                      "', step = ", span * dice.decades(-2, 0));
    return concat("method = '", dice.pick({"auto", "dopri5", "dop853", "rkf45", "rosenbrock4", "bdf"}),
                  "', rtol = ", dice.decades(-10, -5));
}

void check_roots(const std::string& guard, const Vector& roots, double within, Dice& dice) {
    const std::string text = concat("states = { x = 0 }\nflow = { x = 1 }\ntransitions = [{ crosses = '", guard,
                                    "' }]\nrun = { stop = 10, ", random_stepping(dice, 10), " }");
    INFO(text);
    Recorded run(Scenario::parse(text));
    CHECK(run.simulation.run() == Status::finished);
    CHECK(run.events.size() == roots.size());
    for (int k = 0; k < std::min(count(roots), count(run.events)); ++k) CHECK_NEAR(run.events[k].t, roots[k], within);
}

/// A forced oscillator against a wall, with time shifted and stretched, and its guard scaled.
Vector impact_times(double w, double start, double stretch, const std::string& guard, const std::string& more = "") {
    const std::string text = concat(
        "parameters = { k = ", stretch, ", t0 = ", start,
        " }\nstates = { x = 1, v = 0 }\nflow = { x = 'v / k', v = '(cos(", w,
        " * (t - t0) / k) - 0.1 * v - x) / k' }\ntransitions = [{ when = '", guard,
        " <= 0', reset = { v = '-0.8 * v' } }]\nrun = { start = 't0', stop = 't0 + 12 * k', rtol = 1e-11, atol = 1e-12",
        more, " }");
    Recorded run(Scenario::parse(text));
    CHECK_MESSAGE(run.simulation.run() == Status::finished, text);
    Vector times = run.times();
    for (double& t : times) t = (t - start) / stretch;
    return times;
}

}  // namespace

TEST_CASE("property: a polynomial guard gives exactly its roots") {
    for (int seed = 0; seed < trials(); ++seed) {
        Dice dice(seed);
        Vector roots;
        for (int cell = 0; cell < 9; ++cell) {
            if (dice.below(3) != 0 && cell != seed % 9) continue;
            roots.push_back(cell + dice.between(0.1, 0.9));
            if (dice.below(2) == 0) roots.push_back(roots.back() + dice.decades(-7, -1));
        }
        std::string guard = concat(dice.decades(-20, 20));
        for (const double root : roots) guard += concat(" * (", dice.pick({"x", "t"}), " - ", root, ')');
        check_roots(guard, roots, 1e-10, dice);
    }
}

TEST_CASE("property: a trigonometric guard gives exactly its roots") {
    for (int seed = 0; seed < trials(); ++seed) {
        Dice dice(seed);
        const double w = dice.decades(-0.5, 1.5);
        const double half_gap = dice.decades(-5, 0);
        const double phase = dice.between(1.1, 5.1);
        Vector roots;
        for (int k = 0; k < 60; ++k)
            for (const double side : {-half_gap, half_gap})
                if (const double t = (2 * std::numbers::pi * k + phase + side) / w; t < 10) roots.push_back(t);
        check_roots(concat("cos(", w, " * ", dice.pick({"x", "t"}), " - ", phase, ") - cos(", half_gap, ')'), roots,
                    1e-8, dice);
    }
}

TEST_CASE("property: a diode turns off on time, though its voltage is far below the tolerance") {
    for (int seed = 0; seed < trials(); ++seed) {
        Dice dice(seed);
        const double gain = dice.decades(3, 9);
        const double leak = dice.decades(-2, 0);
        const double rtol = dice.decades(-9, -3);
        const std::string text = concat(
            "parameters = { k = ", gain, ", leak = ", leak, " }\nstates = { u = 0 }\n",
            dice.pick({"flow = { u = 'k * max(sin(t) - u, 0) - leak * u' }",
                       "flow = { u = 'if(sin(t) > u, k * (sin(t) - u), 0) - leak * u' }",
                       "modes = { on.flow.u = 'k * (sin(t) - u) - leak * u', off.flow.u = '-leak * u' }\ntransitions = "
                       "[{ from = 'on', to = 'off', when = 'sin(t) < u' }, { from = 'off', to = 'on', when = 'sin(t) > "
                       "u' }]"}),
            "\nrun = { stop = 11, method = '", dice.pick({"auto", "rosenbrock4", "bdf"}), "', rtol = ", rtol,
            ", atol = ", 0.01 * rtol, " }");
        INFO(text);
        // While it conducts, u is the steady response to the sine. It turns off where that meets the sine.
        const double off = std::numbers::pi - std::atan(gain / (leak * (gain + leak) + 1));
        Recorded run(Scenario::parse(text));
        CHECK(run.simulation.run() == Status::finished);
        CHECK(run.events.size() == 3);
        CHECK_NEAR(run.simulation["u"], std::sin(off) * std::exp(-leak * (11 - 2 * std::numbers::pi - off)), 30 * rtol);
    }
}

TEST_CASE("property: an empty tank fills again when its inflow grows from nothing") {
    for (int seed = 0; seed < trials(); ++seed) {
        Dice dice(seed);
        const double outlet = dice.decades(-0.5, 0.5);
        const double ramp = dice.decades(-1, 1);
        const double opens = (2 + dice.decades(-1, 0.3)) / outlet;
        const double rtol = dice.decades(-10, -4);
        const std::string text = concat(
            "parameters = { k = ", outlet, ", a = ", ramp, ", opens = ", opens, " }\nstates = { h = ", dice.below(2),
            ", valve = 0 }\nflow = { valve = 'if(t > opens, 1, 0)', h = 'a * ",
            dice.pick({"valve", "max(t - opens, 0)"}), " - k * ",
            dice.pick({"sqrt(max(h, 0))", "max(h, 0)^0.5", "if(h > 0, sqrt(h), 0)", "sign(h) * sqrt(abs(h))"}),
            "' }\nrun = { stop = ", opens + 1, ", method = '", dice.pick({"dopri5", "dop853", "rosenbrock4", "bdf"}),
            "', rtol = ", rtol, ", atol = ", 0.01 * rtol, " }");
        INFO(text);
        // The root of the level grows in proportion to the time since the valve began to open.
        const double level = std::pow((std::sqrt(outlet * outlet + 8 * ramp) - outlet) / 4, 2);
        Recorded run(Scenario::parse(text));
        CHECK(run.simulation.run() == Status::finished);
        CHECK_NEAR(run.simulation["h"], level, 30 * rtol * (level + 0.01));
    }
}

TEST_CASE("property: a ball stays above the floor, and rests at the closed-form time") {
    for (int seed = 0; seed < trials(); ++seed) {
        Dice dice(seed);
        const double g = dice.decades(-1, 2);
        const double h = dice.decades(-1, 2);
        const double e = dice.below(20) == 0 ? 0 : dice.between(0, 0.95);
        const double v = dice.between(-5, 5);
        const double floor = dice.below(2) == 0 ? 0 : dice.between(-3, 3);
        const double speed = std::sqrt(v * v + 2 * g * h);
        const double rest = (v + speed) / g + 2 * e * speed / g / (1 - e);
        const std::string text =
            concat("states = { h = ", floor + h, ", v = ", v, " }\nflow = { h = 'v', v = ", -g,
                   " }\ntransitions = [{ when = 'h <= ", floor, "', reset = { v = '", -e,
                   " * v' } }]\nrun = { stop = ", 1.5 * rest, ", ", random_stepping(dice, rest), " }");
        INFO(text);
        Recorded run(Scenario::parse(text));
        CHECK(run.simulation.run() == Status::finished);
        const Vector limits = run.times(EventKind::zeno);
        CHECK(limits.size() == 1);
        if (!limits.empty()) CHECK_NEAR(limits[0], rest, 1e-6 * rest);
        CHECK(std::all_of(run.rows.begin(), run.rows.end(),
                          [&](const Row& row) { return row.values[0] >= floor - 1e-10; }));
        CHECK_NEAR(run.simulation["h"], floor, 1e-10);
        CHECK_NEAR(run.simulation["v"], 0, 1e-10);
    }
}

TEST_CASE("property: shifting or scaling time, scaling a guard and sampling leave the events alone") {
    for (int seed = 0; seed < trials(); ++seed) {
        Dice dice(seed);
        const double w = dice.between(1.8, 2.2);
        const Vector plain = impact_times(w, 0, 1, "x");
        REQUIRE(plain.size() >= 3);
        const auto check_same = [&](const Vector& other, double within) {
            CHECK_MESSAGE(other.size() == plain.size(), seed);
            for (int k = 0; k < std::min(count(plain), count(other)); ++k) CHECK_NEAR(other[k], plain[k], within);
        };
        check_same(impact_times(w, dice.between(-1e5, 1e5), 1, "x"), 1e-7);
        check_same(impact_times(w, 0, dice.decades(-13, 9), "x"), 1e-8);
        check_same(impact_times(w, 0, 1, concat(dice.decades(-30, 30), dice.pick({" * x", " * x^3", " * sinh(x)"}))),
                   1e-8);
        check_same(impact_times(w, 0, 1, "x", concat(", sample = ", dice.decades(-2, 1))), 0);
    }
}

}  // namespace saltus::detail
