#include "engine/cli/commands.hpp"

namespace saltus::detail {

int lyapunov_command(const ScenarioArguments& /*scenario*/, const LyapunovArguments& /*arguments*/,
                     const Outputs& /*outputs*/) {
    throw Error("lyapunov is not built yet");
}

}  // namespace saltus::detail
