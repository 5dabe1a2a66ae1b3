#pragma once

// What an FMU shows of a scenario. The exporter and the runtime both go by this.

#include "engine/scenario/compile.hpp"

namespace saltus::detail {

/// One FMI variable. Its place in the list is its value reference.
struct Port {
    enum class Kind { time, parameter, variable, mode, derivative, indicator, measure };
    std::string name;
    Kind kind;
    int index = 0;           ///< Among those of its kind.
    bool has_start = false;  ///< The importer may set it before the run; otherwise it is calculated.
    double start = 0;
};

struct Interface {
    explicit Interface(const Compiled& compiled);

    std::vector<Port> ports;
    std::string token;
    /// Why there is no Model Exchange, or nothing.
    std::string refusal;
};

constexpr std::string_view scenario_resource = "scenario.toml";
/// A line for each override, as Overrides::add takes it.
constexpr std::string_view options_resource = "options.txt";
/// The "name" or the "text" of one of the files that the scenario uses.
std::string file_resource(int file, std::string_view part);

}  // namespace saltus::detail
