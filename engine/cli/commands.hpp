#pragma once

#include "engine/cli/console.hpp"
#include "engine/compare/compare.hpp"
#include "engine/output/output_file.hpp"
#include "engine/scenario/compile.hpp"
#include "engine/sweep/sweep_plan.hpp"

// Each command returns its exit status, or throws Error or WriteError.

namespace saltus::detail {

/// What the commands that take a scenario have in common.
struct ScenarioArguments {
    std::string file;
    std::vector<std::string> set;
    Overrides overrides;
    bool no_jit = false;

    /// `overrides`, with `set` and `no_jit` in it.
    Overrides all_overrides() const;

    /// Compiles the file, and logs its warnings.
    Compiled load() const;
};

/// The files that a command is asked to write. Those that it is not are empty.
struct Outputs {
    std::string table;
    std::string events;
    std::string plot;
    std::string plot_columns;
    std::string plot_window;
    std::string report;
    bool json = false;

    /// Throws Error if one would overwrite an input, or another.
    void require_safe(const std::vector<std::string>& inputs) const {
        require_distinct({table, events, plot, report, json ? "-" : ""}, inputs);
    }
    bool take_standard_output() const { return json || table == "-" || events == "-" || report == "-"; }
};

struct SweepArguments {
    SweepRequest request;
    std::string shard;
    bool resume = false;
};

struct RunArguments {
    std::string sensitivity;
    bool verify = false;
};

struct OrbitArguments {
    std::string at_event;
    std::string period;
    std::optional<double> after;
    int returns = 1;
    std::string ignore;
    std::string follow;
    std::string over;
};

struct LyapunovArguments {
    std::optional<double> after;
    int count = 0;
    std::string ignore;
};

struct LinearizeArguments {
    std::string inputs;
    std::string outputs;
    std::optional<double> at;
    bool trim = false;
};

struct FitArguments {
    std::string data;
    std::string free;
};

int run_command(const ScenarioArguments& scenario, const RunArguments& arguments, const Outputs& outputs);
int orbit_command(const ScenarioArguments& scenario, const OrbitArguments& arguments, const Outputs& outputs);
int lyapunov_command(const ScenarioArguments& scenario, const LyapunovArguments& arguments, const Outputs& outputs);
int linearize_command(const ScenarioArguments& scenario, const LinearizeArguments& arguments, const Outputs& outputs);
int fit_command(const ScenarioArguments& scenario, const FitArguments& arguments, const Outputs& outputs);
int compare_command(const ScenarioArguments& scenario, CompareRequest request, const Outputs& outputs);
int sweep_command(const ScenarioArguments& scenario, const SweepArguments& arguments, Outputs outputs);
int export_command(const ScenarioArguments& scenario, const std::string& path, int version);
int check_command(const ScenarioArguments& scenario);
int graph_command(const ScenarioArguments& scenario);
int methods_command();
int blocks_command(const std::string& name);
int stability_command(const std::string& method, int order, const std::string& plot);

/// The whole command, as main would run it.
int command_line(int argc, const char* const* argv);

}  // namespace saltus::detail
