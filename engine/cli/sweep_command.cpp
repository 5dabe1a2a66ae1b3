#include <filesystem>

#include "engine/cli/commands.hpp"
#include "engine/plot/page.hpp"
#include "engine/sweep/sweep_in_series.hpp"
#include "engine/sweep/sweep_picture.hpp"
#include "engine/sweep/sweep_resume.hpp"

namespace saltus::detail {

namespace {

/// Job arrays count from 0 or from 1, so shard N of N is shard 0.
std::pair<std::uint64_t, std::uint64_t> runs_of_shard(const std::string& shard, std::uint64_t size) {
    if (shard.empty()) return {0, size};
    std::uint32_t index = 0;
    std::uint32_t shards = 0;
    const char* end = shard.data() + shard.size();
    const auto [slash, error] = std::from_chars(shard.data(), end, index);
    if (error != std::errc() || *slash != '/' || std::from_chars(slash + 1, end, shards).ptr != end || shards == 0 ||
        index > shards)
        throw Error(concat("--shard takes I/N, with I from 0 to N - 1, but is given ", in_quotes(shard)));
    const auto first_of = [&](std::uint64_t k) { return k * (size / shards) + std::min(k, size % shards); };
    return {first_of(index % shards), first_of(index % shards + 1)};
}

std::uint64_t failures_in(std::string_view rows) {
    std::uint64_t failures = 0;
    for (std::size_t end = 0; (end = rows.find('\n', end + 1)) != std::string_view::npos;)
        failures += Sweep::is_failure(rows.substr(0, end)) ? 1 : 0;
    return failures;
}

}  // namespace

int sweep_command(const ScenarioArguments& scenario, const SweepArguments& arguments, Outputs outputs) {
    if (arguments.request.carry && !arguments.shard.empty())
        throw Error("--carry cannot go with --shard, since each run needs the end of the one before");
    const Sweep sweep(load_document(scenario.file), scenario.all_overrides(), arguments.request);
    for (const std::string& warning : sweep.compiled.warnings) log_warning(warning);
    const std::pair runs = runs_of_shard(arguments.shard, sweep.plan.size());
    if (outputs.table.empty() && outputs.plot.empty()) outputs.table = "-";
    if (arguments.resume && (outputs.table.empty() || outputs.table == "-"))
        throw Error("--resume needs the file to finish: -o FILE");
    std::vector<std::string> inputs = sweep.compiled.document->paths;
    inputs.push_back(arguments.request.table);
    require_distinct({outputs.table, outputs.plot, identity_path(outputs.table)}, inputs);
    PlotFile plot(outputs.plot);
    const auto table = open_if_named(outputs.table);
    const auto identity_file = open_if_named(table && table->is_regular() ? identity_path(outputs.table) : "");
    const std::string identity = sweep_identity(sweep, scenario.all_overrides(), runs.first, runs.second);
    log_detail(concat(sweep.threads(), " threads, ",
                      sweep.lanes.why_not.empty() ? concat(lane_count, " vector lanes each")
                                                  : "no vector lanes: " + sweep.lanes.why_not));

    std::optional<SweepPicture> picture;
    if (plot) picture.emplace(sweep);
    std::uint64_t failures = 0;
    const auto note = [&](std::string_view rows) {
        failures += failures_in(rows);
        if (picture) picture->add(rows);
    };
    const Stopwatch stopwatch;
    const auto work = [&](const Heartbeat& heartbeat) {
        const Resumption from =
            arguments.resume ? find_resumption(sweep, outputs.table, identity, runs.first, runs.second, note, heartbeat)
                             : Resumption{runs.first};
        if (!from.is_exact)
            log_warning(concat(
                "warning: ", identity_path(outputs.table), " is missing, and the rows of ", outputs.table,
                " agree with this sweep only to its tolerance. They may be from another release, processor or method"));
        const CarriedState carried = arguments.resume && sweep.request.carry
                                         ? find_carried_state(sweep, outputs.table, from.next_run)
                                         : CarriedState{};
        if (table) table->keep(from.bytes);
        if (table) table->write_all(from.bytes == 0 ? sweep.header() : "");
        if (identity_file) identity_file->write_all(identity + '\n');
        const auto write = [&](std::string_view rows) {
            if (table) table->write_all(rows);
            note(rows);
        };
        if (!sweep.request.carry) return sweep.run(from.next_run, runs.second, write, heartbeat);
        const auto keep = [&](const CarriedState& state) {
            if (identity_file && !state.values.empty()) identity_file->write_all(state.line());
        };
        keep(carried);
        run_in_series(sweep, carried, from.next_run, runs.second, write, heartbeat, keep);
    };
    try {
        with_progress(work);
    } catch (const Interruption&) {
        if (picture && sweep.is_section()) plot.write(picture->finish());
        throw;
    }
    if (picture) plot.write(picture->finish());
    if (failures > 0)
        log_warning(concat("warning: ", failures, " of the runs could not go on; their rows give the reason"));
    if (outputs.table != "-")
        print(concat(runs.second - runs.first, sweep.is_section() ? " run in " : " runs in ",
                     rounded(stopwatch.seconds(), 3), " s.\n"));
    return exit_ok;
}

}  // namespace saltus::detail
