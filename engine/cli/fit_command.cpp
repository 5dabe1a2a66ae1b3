#include "engine/analysis/fit.hpp"
#include "engine/cli/commands.hpp"
#include "engine/plot/page.hpp"

namespace saltus::detail {

int fit_command(const ScenarioArguments& scenario, const FitArguments& arguments, const Outputs& outputs) {
    std::vector<FreeName> free = parse_free_names(arguments.free);
    const Compiled compiled = scenario.load();
    std::vector<std::string> inputs = compiled.document->paths;
    inputs.push_back(arguments.data);
    outputs.require_safe(inputs);
    Fit fit(compiled.document, scenario.all_overrides(),
            {std::move(free), read_fit_data(arguments.data, *compiled.model)});
    PlotFile plot(outputs.plot);
    bool is_interrupted = false;
    try {
        with_progress([&](const Heartbeat& heartbeat) { fit.solve(heartbeat); });
    } catch (const Interruption&) {
        is_interrupted = true;
    }
    const FitResult result = fit.result();
    for (const std::string& warning : result.warnings) log_warning("warning: " + warning);
    print(outputs.json ? fit_json(fit, result) : fit_text(fit, result));
    if (plot && !std::isnan(result.rms)) plot.write(fit.picture());
    if (result.failure.empty()) return exit_ok;
    log_error(is_interrupted ? result.failure : concat(scenario.file, ": error: ", result.failure));
    return is_interrupted ? exit_interrupted : exit_cannot_go_on;
}

}  // namespace saltus::detail
