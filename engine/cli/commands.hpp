#pragma once

#include "engine/cli/console.hpp"
#include "engine/scenario/compile.hpp"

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

struct RunArguments {
    std::string trajectory;
    std::string events;
    std::string plot;
    bool json = false;
};

int run_command(const ScenarioArguments& scenario, const RunArguments& arguments);
int check_command(const ScenarioArguments& scenario);
int graph_command(const ScenarioArguments& scenario);
int methods_command();
int stability_command(const std::string& method, int order, const std::string& plot);

/// The whole command, as main would run it.
int command_line(int argc, const char* const* argv);

}  // namespace saltus::detail
