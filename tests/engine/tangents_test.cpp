#include "engine/analysis/sensitivity.hpp"
#include "hybrid/variation/variation.hpp"
#include "tests/support.hpp"

namespace saltus::detail {

TEST_CASE("stepping with tangents allocates nothing") {
    for (const auto& [name, varied] : {std::pair{"buck_converter", "supply"},
                                       {"belt_friction", "belt"},
                                       {"diode_rectifier", "R"},
                                       {"rimless_wheel", "slope"},
                                       {"woodpecker", "mu"},
                                       {"cart_pole", "g"},
                                       {"ideal_bridge", "R"}}) {
        SensitiveRun run(load_document(concat(SALTUS_ROOT, "/scenarios/", name, ".toml")), {}, {varied});
        Simulator& simulator = run.simulator();
        const double stop = simulator.settings().stop;
        simulator.advance(stop / 2);
        const long before = allocation_count();
        simulator.advance(stop);
        const long made = allocation_count() - before;
        const std::string scenario = name;
        CHECK_MESSAGE(made == 0, scenario);
        CHECK(simulator.status() == Status::finished);
        // A direction that is lost takes no work.
        CHECK(run.sensitivities()->warnings.empty());
    }
}

}  // namespace saltus::detail
