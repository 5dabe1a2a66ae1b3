#include "engine/analysis/lyapunov.hpp"
#include "engine/cli/commands.hpp"

namespace saltus::detail {

int lyapunov_command(const ScenarioArguments& scenario, const LyapunovArguments& arguments, const Outputs& outputs) {
    const VariedScenario varied(load_document(scenario.file), scenario.all_overrides(), {});
    for (const std::string& warning : varied.compiled.warnings) log_warning(warning);
    const LyapunovRequest request{arguments.after, arguments.count, names_in(arguments.ignore)};
    LyapunovResult result;
    try {
        with_progress([&](const Heartbeat& heartbeat) { find_lyapunov_exponents(varied, request, heartbeat, result); });
    } catch (const Interruption&) {
        result.failure = "interrupted";
    }
    print(outputs.json ? dump(result.json()) : result.text());
    for (const std::string& warning : result.warnings) log_warning("warning: " + warning);
    if (result.failure.empty()) return exit_ok;
    log_error(interrupted() ? result.failure : concat(scenario.file, ": error: ", result.failure));
    return interrupted() ? exit_interrupted : exit_cannot_go_on;
}

}  // namespace saltus::detail
