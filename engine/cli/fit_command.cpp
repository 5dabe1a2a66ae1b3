#include "engine/cli/commands.hpp"

namespace saltus::detail {

int fit_command(const ScenarioArguments& /*scenario*/, const FitArguments& /*arguments*/, const Outputs& /*outputs*/) {
    throw Error("fit is not built yet");
}

}  // namespace saltus::detail
