#include "engine/cli/commands.hpp"
#include "engine/compare/compare_report.hpp"
#include "engine/compare/compare_table.hpp"
#include "engine/output/text_table.hpp"
#include "engine/plot/page.hpp"

namespace saltus::detail {

int compare_command(const ScenarioArguments& scenario, CompareRequest request, const Outputs& outputs) {
    const Compiled compiled = scenario.load();
    // The flag for one run narrows the grid to that value.
    for (const auto& [key, value] : scenario.overrides.run) {
        if (key == "method" && request.methods.empty()) request.methods = {value};
        if (key == "locator" && request.locators.empty()) request.locators = {value};
        if (key == "step" && request.steps.empty() && compiled.options.step) request.steps = {*compiled.options.step};
    }
    outputs.require_safe(compiled.document->paths);
    PlotFile plot(outputs.plot);
    const auto table = open_if_named(outputs.table);
    const auto report = open_if_named(outputs.report);

    const Comparison comparison =
        with_progress([&](const Heartbeat& heartbeat) { return compare(compiled, request, heartbeat); });

    if (table) table->write_all(comparison_csv(comparison));
    if (report) report->write_all(comparison_page(compiled, comparison));
    if (plot) plot.write(work_precision_picture(compiled, comparison));
    if (outputs.json) print(comparison_json(comparison));
    else if (!outputs.take_standard_output())
        print(concat(describe_reference(comparison), '\n', aligned(comparison_rows(comparison), "llrrrrrrrrrr"), '\n',
                     describe_cheapest(comparison)));
    return exit_ok;
}

}  // namespace saltus::detail
