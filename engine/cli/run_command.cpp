#include "engine/analysis/sensitivity.hpp"
#include "engine/analysis/verify.hpp"
#include "engine/cli/commands.hpp"
#include "engine/output/csv.hpp"
#include "engine/output/summary.hpp"
#include "engine/plot/page.hpp"
#include "engine/plot/run_picture.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

namespace {

/// Runs in pieces of some milliseconds, so as to answer Ctrl-C and show progress.
void run_to_end(Simulator& simulator) {
    const Settings& settings = simulator.settings();
    Progress progress;
    TimeSlicer slicer;
    while (!interrupted() && slicer.advance(simulator, settings.stop) == Status::running)
        if (!settings.is_endless) progress.show((simulator.time() - settings.start) / settings.span);
    simulator.finish_output();
}

/// Empty after Ctrl-C, which leaves the first run's results to be printed as they are.
std::optional<Verified> verify_unless_interrupted(const Compiled& compiled, Simulator& simulator,
                                                  EventSequence events) {
    if (simulator.status() == Status::running) return std::nullopt;
    try {
        return with_progress(
            [&](const Heartbeat& heartbeat) { return verify(compiled, simulator, std::move(events), heartbeat); });
    } catch (const Interruption&) {
        return std::nullopt;
    }
}

}  // namespace

int run_command(const ScenarioArguments& scenario, const RunArguments& arguments, const Outputs& outputs) {
    if (outputs.plot.empty() && !(outputs.plot_columns.empty() && outputs.plot_window.empty()))
        throw Error(
            concat(outputs.plot_columns.empty() ? "--plot-window" : "--plot-columns", " goes with --plot FILE"));
    SensitiveRun run(load_document(scenario.file), scenario.all_overrides(), names_in(arguments.sensitivity));
    const Compiled& compiled = run.compiled();
    for (const std::string& warning : compiled.warnings) log_warning(warning);
    outputs.require_safe(compiled.document->paths);
    std::optional<RunPicture> picture;
    if (!outputs.plot.empty()) picture.emplace(compiled, PlotChoice{outputs.plot_columns, outputs.plot_window});
    PlotFile plot(outputs.plot);
    const auto trajectory_file = open_if_named(outputs.table);
    const auto events_file = open_if_named(outputs.events);
    Simulator& simulator = run.simulator();
    log_detail(concat("method ", simulator.method_name(), ", locator ", simulator.settings().locator->name,
                      simulator.has_local_events() ? " with local events" : "",
                      compiled.code->flow.function() != nullptr ? ", machine code" : ", interpreted"));

    std::optional<TrajectoryWriter> trajectory;
    std::optional<EventWriter> events;
    EventDigest digest;
    EventSequence sequence;
    if (trajectory_file) trajectory.emplace(*trajectory_file, *compiled.model, compiled.columns, run.names());
    if (events_file) events.emplace(*events_file, run.names());
    if (trajectory) simulator.on_row([&](const Row& row) { trajectory->write(row); });
    if (picture) simulator.on_trace([&](const Row& row) { picture->add(row); }, picture->trace_plan());
    if (events && !run.names().empty())
        run.on_shifts([&](const Event& event, std::span<const double> shifts) { events->write(event, shifts); });
    simulator.on_event([&](const Event& event) {
        if (events && run.names().empty()) events->write(event);
        if (picture) picture->add(event);
        if (!outputs.json) digest.add(event);
        if (arguments.verify) sequence.add(event, simulator.settings());
    });
    simulator.on_notice([](Notice notice, const std::string& text) {
        notice == Notice::warning ? log_warning("warning: " + text) : log_detail(text);
    });

    catch_signals();
    const Stopwatch stopwatch;
    run_to_end(simulator);
    for (OutputFile* file : {trajectory_file.get(), events_file.get()})
        if (file != nullptr) file->flush();
    const double seconds = stopwatch.seconds();

    if (picture) plot.write(picture->finish(simulator.message()));
    const Findings findings{
        arguments.verify ? verify_unless_interrupted(compiled, simulator, std::move(sequence)) : std::nullopt,
        run.sensitivities()};
    const std::optional<Verified>& verified = findings.verified;
    if (outputs.json) print(summary_json(simulator, seconds, findings));
    else if (!outputs.take_standard_output()) print(summary_text(simulator, compiled, digest, seconds, findings));
    if (simulator.status() == Status::running) {
        log_error(concat("interrupted at t = ", simulator.settings().shown(simulator.time())));
        return exit_interrupted;
    }
    if (arguments.verify && !verified) {
        log_error("interrupted in the second run, so nothing is verified");
        return exit_interrupted;
    }
    if (verified)
        for (const std::string& warning : verified->warnings) log_warning("warning: " + warning);
    if (findings.sensitivities)
        for (const std::string& warning : findings.sensitivities->warnings) log_warning("warning: " + warning);
    const auto broken = violations(simulator);
    for (const auto& [name, t] : broken)
        log_warning(concat(scenario.file, ": the requirement ", in_quotes(name), " is broken at t = ", rounded(t, 10)));
    const std::string& failure = verified && simulator.message().empty() ? verified->failure : simulator.message();
    if (failure.empty()) return broken.empty() ? exit_ok : exit_violated;
    log_error(concat(scenario.file, ": error: ", failure));
    return exit_cannot_go_on;
}

}  // namespace saltus::detail
