#include "engine/cli/commands.hpp"

namespace saltus::detail {

int linearize_command(const ScenarioArguments& /*scenario*/, const LinearizeArguments& /*arguments*/,
                      const Outputs& /*outputs*/) {
    throw Error("linearize is not built yet");
}

}  // namespace saltus::detail
