#include "engine/analysis/linearize.hpp"
#include "engine/cli/commands.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

int linearize_command(const ScenarioArguments& scenario, const LinearizeArguments& arguments, const Outputs& outputs) {
    const LinearizeRequest request{names_in(arguments.inputs), names_in(arguments.outputs), arguments.at,
                                   arguments.trim};
    const LinearModel model = with_progress([&](const Heartbeat& heartbeat) {
        return linearize(load_document(scenario.file), scenario.all_overrides(), request, heartbeat);
    });
    for (const std::string& warning : model.warnings) log_warning(warning);
    print(outputs.json ? linear_model_json(model) : linear_model_text(model));
    return conclude(scenario.file, model.failure);
}

}  // namespace saltus::detail
