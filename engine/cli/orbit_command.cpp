#include "engine/cli/commands.hpp"

namespace saltus::detail {

int orbit_command(const ScenarioArguments& /*scenario*/, const OrbitArguments& /*arguments*/,
                  const Outputs& /*outputs*/) {
    throw Error("orbit is not built yet");
}

}  // namespace saltus::detail
