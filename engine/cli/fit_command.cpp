#include "engine/analysis/fit.hpp"
#include "engine/cli/commands.hpp"
#include "engine/plot/page.hpp"

namespace saltus::detail {

int fit_command(const ScenarioArguments& scenario, const FitArguments& arguments, const Outputs& outputs) {
    std::vector<FreeName> free = parse_free_names(arguments.free);
    Fit fit(load_document(scenario.file), scenario.all_overrides(), std::move(free), [&](const Compiled& compiled) {
        for (const std::string& warning : compiled.warnings) log_warning(warning);
        std::vector<std::string> inputs = compiled.document->paths;
        inputs.push_back(arguments.data);
        outputs.require_safe(inputs);
        return read_fit_data(arguments.data, *compiled.model);
    });
    PlotFile plot(outputs.plot);
    const bool is_interrupted = is_cut_short([&](const Heartbeat& heartbeat) { fit.solve(heartbeat); });
    const FitResult result = fit.result();
    for (const std::string& warning : result.warnings) log_warning("warning: " + warning);
    print(outputs.json ? fit_json(fit, result) : fit_text(fit, result));
    if (plot && !std::isnan(result.rms)) plot.write(fit.picture());
    return conclude(scenario.file, result.failure, is_interrupted);
}

}  // namespace saltus::detail
