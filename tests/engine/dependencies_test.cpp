// The lists that an instant follows, and the groups that it solves apart.

#include "hybrid/motion/hold_groups.hpp"
#include "tests/support.hpp"

namespace saltus::detail {

namespace {

/// Blocks a and b rub on one another, and a on the ground. Block c is by itself.
const char* const three_blocks = R"toml(
    states = { a = 0, b = 0, c = 0 }
    flow = { a = "0.1 - sign(a) - sign(a - b)", b = "sign(a - b)", c = "0.1 - sign(c)" }
    run = { stop = 1 })toml";

std::vector<std::string> surfaces_that_read(const Structure& model, int state) {
    std::vector<std::string> names;
    model.dependencies.surfaces.for_readers(state, [&](int j) { names.push_back(model.surfaces[j].name); });
    return names;
}

}  // namespace

TEST_CASE("a state lists the surfaces that read it, and no others") {
    Simulation simulation = Scenario::parse(three_blocks).start();
    const Structure& model = Access::simulator(simulation).model();
    CHECK(surfaces_that_read(model, 0) == std::vector<std::string>{"sign(a)", "sign(a - b)"});
    CHECK(surfaces_that_read(model, 1) == std::vector<std::string>{"sign(a - b)"});
    CHECK(surfaces_that_read(model, 2) == std::vector<std::string>{"sign(c)"});
}

TEST_CASE("holds are in one group only if they act on one another") {
    Simulation simulation = Scenario::parse(three_blocks).start();
    const Simulator& simulator = Access::simulator(simulation);
    Run run(simulator.model(), simulator.settings());
    ActiveSet active(run);
    for (int j = 0; j < run.surface_count(); ++j) active.add({.surface = j, .degree = 1});
    HoldGroups groups(run, active);
    groups.update();
    const auto size_of_group = [&](int surface) { return groups.group_at(groups.place_of(surface)).size; };
    CHECK(groups.all().size() == 2);
    CHECK(std::array{size_of_group(0), size_of_group(1), size_of_group(2)} == std::array{2, 2, 1});
}

}  // namespace saltus::detail
