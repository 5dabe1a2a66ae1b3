#include "engine/analysis/lyapunov.hpp"
#include "engine/cli/commands.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

int lyapunov_command(const ScenarioArguments& scenario, const LyapunovArguments& arguments, const Outputs& outputs) {
    const VariedScenario varied(load_document(scenario.file), scenario.all_overrides(), {});
    for (const std::string& warning : varied.compiled.warnings) log_warning(warning);
    const LyapunovRequest request{arguments.after, arguments.count, names_in(arguments.ignore)};
    LyapunovResult result;
    const bool is_interrupted =
        is_cut_short([&](const Heartbeat& heartbeat) { find_lyapunov_exponents(varied, request, heartbeat, result); });
    if (is_interrupted) result.failure = "interrupted";
    print(outputs.json ? dump(result.json()) : result.text());
    for (const std::string& warning : result.warnings) log_warning("warning: " + warning);
    return conclude(scenario.file, result.failure, is_interrupted);
}

}  // namespace saltus::detail
