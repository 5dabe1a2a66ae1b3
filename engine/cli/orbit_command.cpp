#include "engine/analysis/branch_picture.hpp"
#include "engine/analysis/orbit_report.hpp"
#include "engine/cli/commands.hpp"
#include "engine/plot/page.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

int orbit_command(const ScenarioArguments& scenario, const OrbitArguments& arguments, const Outputs& outputs) {
    if (arguments.follow.empty() && !(outputs.table.empty() && outputs.plot.empty()))
        throw Error(concat(outputs.table.empty() ? "--plot draws" : "-o writes",
                           " a branch, and so goes with --follow NAME=FROM:TO"));
    if (!arguments.over.empty() && outputs.plot.empty()) throw Error("--over goes with --plot FILE");
    OrbitRequest request{arguments.at_event, arguments.period, arguments.after, arguments.returns,
                         names_in(arguments.ignore)};
    if (!arguments.follow.empty()) request.follow = OrbitRequest::Follow::parse(arguments.follow);
    OrbitStudy study(load_document(scenario.file), scenario.all_overrides(), request);
    for (const std::string& warning : study.compiled().warnings) log_warning(warning);
    std::vector<std::string> inputs = study.compiled().document->paths;
    inputs.push_back(arguments.over);
    outputs.require_safe(inputs);
    const BranchPicture picture(study, arguments.over);
    PlotFile plot(outputs.plot);
    const auto table = open_if_named(outputs.table);

    const OrbitResult& result = study.result();
    const bool is_interrupted = is_cut_short([&](const Heartbeat& heartbeat) { study.run(heartbeat); });
    if (table && !result.orbits.empty()) table->write_all(branch_csv(result));
    if (plot && !result.orbits.empty()) plot.write(picture.draw());
    if (outputs.json) print(orbit_json(result));
    else if (!outputs.take_standard_output()) print(orbit_text(result, study.compiled()));
    for (const std::string& warning : result.warnings) log_warning("warning: " + warning);
    if (result.status == OrbitResult::Status::converged) return exit_ok;
    if (!is_interrupted) return conclude(scenario.file, result.message);
    const std::string place =
        result.orbits.empty() ? "" : concat(" at ", result.parameter, " = ", rounded(result.orbits.back().value));
    return conclude(scenario.file, "interrupted" + place, is_interrupted);
}

}  // namespace saltus::detail
