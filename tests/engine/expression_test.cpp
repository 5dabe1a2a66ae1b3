#include "tests/support.hpp"

namespace saltus::detail {

namespace {

Simulation start_with_definition(const std::string& expression, bool jit = true) {
    return Scenario::parse(
               concat("states = { x = 0.7, y = -1.3 }\nflow = { x = 1, y = 2 }\nrun = { stop = 1 }\ndefine = { f = '",
                      expression, "' }"),
               {.jit = jit})
        .start();
}

std::string random_expression(Dice& dice, int depth, bool smooth) {
    if (depth == 0) return dice.below(4) == 0 ? concat('(', dice.between(-3, 3), ')') : dice.pick({"x", "y", "t"});
    const auto part = [&] { return random_expression(dice, depth - 1 - dice.below(std::min(depth, 2)), smooth); };
    const std::string a = part();
    const std::string b = part();
    switch (dice.below(smooth ? 4 : 8)) {
        case 0: return concat(dice.pick({"sin", "cos", "atan", "tanh", "-"}), '(', a, ')');
        case 1: return concat(dice.pick({"sqrt", "log", "cbrt", "log10", "1 / "}), "(1 + (", a, ")^2)");
        case 2:
        case 3: return concat('(', a, dice.pick({"+", "-", "*"}), b, ')');
        case 4: return concat(dice.pick({"abs", "sign", "floor", "ceil"}), '(', a, ')');
        case 5: return concat(dice.pick({"min", "max", "hypot", "atan2"}), '(', a, ',', b, ')');
        case 6: return concat(dice.pick({"exp", "sinh", "cosh", "tan", "asin", "acos"}), "(0.9 * sin(", a, "))");
        default: return concat("if(", a, dice.pick({"<", ">="}), b, ',', part(), ',', a, ')');
    }
}

}  // namespace

TEST_CASE("operators bind as documented") {
    const std::map<std::string, double> values{{"-2^2", -4},
                                               {"2^3^2", 512},
                                               {"2**-1", 0.5},
                                               {"1 - 2 - 3", -4},
                                               {"8 / 2 / 2", 2},
                                               {"sign(0)", 0},
                                               {"mod(-1, 3)", 2},
                                               {"deadzone(3, -1, 1)", 2},
                                               {"clamp(y, -1, 1)", -1},
                                               {"if(not x > 1 and y < 0 or x > 9, 1, 2)", 1},
                                               {"2 × 3 − 4 · 1", 2},
                                               {"if(x ≤ π, 1, 0)", 1},
                                               {"1\u00A0+\u00A01", 2}};
    for (const auto& entry : values)
        CHECK_MESSAGE(start_with_definition(entry.first)["f"] == entry.second, entry.first);
}

TEST_CASE("slips in an expression get their fix") {
    const std::map<std::string, std::string> hints{
        {"x = 1", "=="},      {"2x", "2 * x"}, {"0 < x < 1", "a < x and x < b"},
        {"sinn(x)", "'sin'"}, {"0,5", "0.5"},  {"(x", "never closed"}};
    for (const auto& entry : hints) CHECK_SAYS(error_of([&] { start_with_definition(entry.first); }), entry.second);
}

TEST_CASE("machine code and the interpreter agree on random expressions") {
    for (int seed = 0; seed < trials(); ++seed) {
        Dice dice(seed);
        const std::string expression = random_expression(dice, 2 + dice.below(7), false);
        CHECK_MESSAGE(start_with_definition(expression, true)["f"] == start_with_definition(expression, false)["f"],
                      expression);
    }
}

TEST_CASE("bounds hold random expressions, and derivatives match differences") {
    for (int seed = 0; seed < trials(); ++seed) {
        Dice dice(seed);
        const std::string expression = random_expression(dice, 1 + dice.below(5), true);
        CAPTURE(expression);
        const Scenario scenario =
            Scenario::parse(concat("states = { x = 0, y = 0 }\nflow = { x = 1, y = 1 }\nrun "
                                   "= { stop = 1 }\ntransitions = [{ crosses = '",
                                   expression, "' }]"));
        const Run run(*Access::structure(scenario.model()), make_settings(scenario.options()));
        const double reach = dice.decades(-3, 0);
        const std::array<double, 2> centre{dice.between(-2, 2), dice.between(-2, 2)};
        const std::array<double, 2> direction{reach, -reach};
        const auto value_at = [&](double s) {
            const std::array<double, 2> y{centre[0] + s * reach, centre[1] - s * reach};
            double value = 0;
            run.equations->surfaces({s * reach, y.data(), run.held.data()}, &value);
            return value;
        };
        const Point middle{0, centre.data(), run.held.data()};
        std::array<double, 2> ball{};
        run.equations->bound(middle, {reach, std::array{reach, reach}.data()}, ball.data());
        Segment path(2);
        path.chord(-reach, reach, std::array{centre[0] - reach, centre[1] + reach}.data(),
                   std::array{centre[0] + reach, centre[1] - reach}.data());
        Enclosure model{};
        run.equations->enclose(0, path, 0, 1, run.held.data(), model);
        for (const double s : {-1.0, -0.4, 0.1, 0.8, 1.0}) {
            CHECK_FALSE(std::abs(value_at(s) - ball[0]) > ball[1] + 1e-13);
            CHECK_FALSE(std::abs(value_at(s) - model.at(s)) > model.remainder + 4 * model.noise + 1e-15);
        }
        double slope = 0;
        run.equations->slopes(middle, reach, direction.data(), &slope);
        CHECK_NEAR(slope, (value_at(1e-5) - value_at(-1e-5)) / 2e-5, 1e-6 * (1 + std::abs(slope)));
    }
}

}  // namespace saltus::detail
