#pragma once

// What an FMU shows of a scenario. The exporter writes it, and the runtime reads it.

#include "engine/model/runnable.hpp"

namespace saltus::detail {

/// One FMI variable. Its place in the list is its value reference.
struct Port {
    enum class Kind { time, parameter, variable, mode, derivative, indicator, measure };
    std::string name;
    Kind kind = Kind::time;
    int index = 0;      ///< Among those of its kind.
    int varied = none;  ///< Its place among the names that the importer may set before the run. Else it is calculated.
    int slot = none;    ///< Where a run reads a parameter, unless it is built in.
    bool is_tunable = false;  ///< A parameter that may change during the run.
    double nominal = 1;

    bool has_start() const { return varied != none; }
};

struct Interface {
    std::vector<Port> ports;
    Vector starts;  ///< Of the varied names.
    /// Why there is no Model Exchange, or nothing.
    std::string refusal;
    /// The variables of the inputs that meet something else that moves, in a guard or a switch. If there are any, Model
    /// Exchange has a model of its own, in which they have rates.
    std::vector<int> ramped;
};

/// What an instance takes from the FMU's one resource.
struct FmuImage {
    Runnable runnable;
    Interface interface;
};
constexpr std::string_view image_resource = "model.bin";

std::vector<std::uint8_t> write_fmu_image(const Runnable& runnable, const Runnable& for_exchange, Interface interface);
/// It ties a model description to those bytes.
std::string token_of(std::span<const std::uint8_t> image);
/// Throws Error unless the token is that of the bytes.
FmuImage read_fmu_image(std::span<const std::uint8_t> image, std::string_view token, bool is_for_exchange);

enum LogCategory { log_events, log_warning_status, log_discard_status, log_error_status };
struct LogCategoryName {
    const char* name;
    const char* description;
};
constexpr std::array<LogCategoryName, 4> log_categories{{{"logEvents", "Each event, with its time"},
                                                         {"logStatusWarning", "Doubts about the run"},
                                                         {"logStatusDiscard", "Why a step ended early"},
                                                         {"logStatusError", "Why a call failed"}}};

}  // namespace saltus::detail
