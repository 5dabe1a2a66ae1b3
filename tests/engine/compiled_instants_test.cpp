// Compiled instants against the rules that they were taken down from. The two must agree to the bit.

#include "engine/codegen/program.hpp"
#include "tests/support.hpp"

namespace saltus::detail {

namespace {

/// One to three oscillators, each with a switch of some kind. They are forced, so that the events go on, and many are
/// chaotic, so that they come in every order and at every speed.
std::string random_busy_system(Dice& dice) {
    const int units = 1 + dice.below(3);
    std::string states;
    std::string flows;
    std::string rest;
    for (int unit = 0; unit < units; ++unit) {
        const auto filled = [&](std::string_view pattern) {
            std::string text;
            for (const char c : pattern)
                text += c == '#'   ? concat(unit)
                        : c == '@' ? concat((unit + 1) % units)
                        : c == '?' ? concat(dice.between(0.5, 1))
                                   : std::string(1, c);
            return text;
        };
        const auto transition = [](std::string_view body) { return concat("[[transitions]]\n", body, '\n'); };
        const std::vector<std::array<std::string, 2>> kinds{
            {"0", transition("when = 'x# <= 0'\nreset = { v# = '-? * v#', n# = 'n# + 1' }")},
            {"0", transition("falls = 'x#'\nreset = { v# = '-? * v#' }")},
            {"0", transition("when = 'abs(x#) >= ?'\nreset = { v# = '-? * v#' }")},
            {"0", transition("rises = 'x#^2 + v#^2 - ?'\nif = 'v# > 0'\nreset = { n# = 'n# + 1' }")},
            {"0", transition("crosses = 'x# - x@ / 2'\nreset = { v# = '? * v#' }")},
            {"-? * sign(x#)", ""},
            {"-0.3 * ? * sign(v#)", ""},
            {"-clamp(4 * x#, -?, ?)", ""},
            {"if(n# >= 2, 1, 0)", transition("every = ?\nreset = { n# = 'if(n# >= 3, 0, n# + 1)' }")},
            {"n#", transition("every = 0.5\nreset = { n# = '-x#' }") + transition("every = 1.5\nreset = { x# = 0 }") +
                       transition("when = 'x# >= 0.3'\nreset = { x# = -0.1 }")},
            {"if(in(relay#.on), ?, -?)",
             "[automata.relay#]\nmodes = { on = {}, off = {} }\ntransitions = ["
             "{ from = 'on', to = 'off', when = 'x# >= 0.1 * ?' }, { from = 'off', to = 'on', when = 'x# <= -0.1' "
             "}]\n"},
            {"if(in(timer#.on), ?, 0)",
             "[automata.timer#]\nmodes = { on = {}, off = {} }\ntransitions = ["
             "{ from = 'on', to = 'off', after = ? }, { from = 'off', to = 'on', when = 'v# < 0 and x# > 0' }]\n"}};
        const auto& [force, events] = kinds[dice.below(count(kinds))];
        states += filled("x# = 0.2\nv# = ?\nn# = 0\n");
        flows += filled(concat("x# = 'v#'\nv# = 'cos(3 * ? * t) - x# - 0.05 * v# + 0.1 * x@ + ", force, "'\n"));
        rest += filled(events);
    }
    return concat("[states]\n", states, "[flow]\n", flows, rest, "[run]\nstop = 600\n");
}

bool have_same_rows(const Recorded& one, const Recorded& other) {
    return std::ranges::equal(one.rows, other.rows, [](const Row& a, const Row& b) {
        return a.t == b.t && a.values == b.values && a.modes == b.modes;
    });
}

}  // namespace

TEST_CASE("property: compiled instants do exactly what the rules do") {
    std::uint64_t played = 0;
    std::uint64_t events = 0;
    for (int seed = 0; seed < trials(60); ++seed) {
        Dice dice(seed);
        const std::string text = random_busy_system(dice);
        INFO("seed ", seed, '\n', text);
        const Scenario scenario = Scenario::parse(text);
        Options options = scenario.options();
        options.method = dice.pick({"auto", "auto", "dopri5", "dop853"});
        options.locator = dice.pick({"alpha", "alpha", "alpha", "halving"});
        options.rtol = dice.decades(-10, -4);
        Recorded compiled(scenario.model(), options);
        Recorded by_rules(scenario.model(), options);
        Access::simulator(by_rules.simulation).repertoire().close();
        CHECK(compiled.simulation.run() == by_rules.simulation.run());
        CHECK(compiled.events == by_rules.events);
        CHECK(have_same_rows(compiled, by_rules));
        CHECK(compiled.simulation.stats().flow_evals == by_rules.simulation.stats().flow_evals);
        CHECK(Access::simulator(by_rules.simulation).repertoire().instants_played() == 0);
        played += Access::simulator(compiled.simulation).repertoire().instants_played();
        events += compiled.events.size();
    }
    if (Compiler(true).is_native()) CHECK(4 * played > events);
}

TEST_CASE("a callback sees a compiled instant as it sees any other") {
    const Scenario scenario = example("buck_converter");
    std::array<Vector, 2> seen;
    for (const bool is_compiled : {false, true}) {
        Simulation simulation = scenario.start();
        if (!is_compiled) Access::simulator(simulation).repertoire().close();
        simulation.on_event([&](const Event& event) {
            Vector& list = seen[is_compiled ? 1 : 0];
            list.insert(list.end(), simulation.values().begin(), simulation.values().end());
            list.push_back(count(concat(event.from, event.to, event.to)));
        });
        simulation.run();
        if (is_compiled && Compiler(true).is_native())
            CHECK(Access::simulator(simulation).repertoire().instants_played() > 0);
    }
    CHECK(seen[0] == seen[1]);
}

}  // namespace saltus::detail
