#include <charconv>

#include "engine/fmi/runtime/entry_points.hpp"

namespace saltus::detail {

namespace {

/// The leading field of fmi2CallbackFunctions, and its last.
struct Callbacks {
    void (*logger)(void* environment, const char* instance, int status, const char* category, const char* format, ...);
    std::array<void*, 3> unused;
    void* environment;
};

struct EventInfo {
    int needs_update;
    int terminate;
    int nominals_changed;
    int states_changed;
    int has_next_time;
    double next_time;
};

enum StatusKind { last_successful_time = 2, terminated = 3 };
constexpr int discard = 2;

std::string path_of_uri(std::string_view uri) {
    if (uri.starts_with("file:")) uri.remove_prefix(5);
    if (uri.starts_with("//")) uri.remove_prefix(std::min(uri.find('/', 2), uri.size()));
    std::string path;
    for (std::size_t at = 0; at < uri.size(); ++at) {
        unsigned char byte = uri[at];
        if (byte == '%' && at + 2 < uri.size() &&
            std::from_chars(&uri[at + 1], uri.data() + at + 3, byte, 16).ec == std::errc())
            at += 2;
        path += static_cast<char>(byte);
    }
    return path;
}

}  // namespace

FMI_FUNCTION const char* fmi2GetVersion() { return "2.0"; }
FMI_FUNCTION const char* fmi2GetTypesPlatform() { return "default"; }

FMI_FUNCTION void* fmi2Instantiate(const char* name, int type, const char* token, const char* resources,
                                   const Callbacks* functions) {
    const auto log = [callbacks = functions != nullptr ? *functions : Callbacks{},
                      instance = std::string(name != nullptr ? name : "")](const char* message) {
        // The message is a format, in which # marks a value reference.
        std::string format;
        for (const char c : std::string_view(message)) format.append(c == '%' || c == '#' ? 2 : 1, c);
        if (callbacks.logger != nullptr)
            callbacks.logger(callbacks.environment, instance.c_str(), 3, "logStatusError", format.c_str());
    };
    return make_instance(type == 0 ? Instance::Kind::model_exchange : Instance::Kind::co_simulation,
                         resources != nullptr ? path_of_uri(resources).c_str() : nullptr, token, log);
}

FMI_FUNCTION int fmi2SetupExperiment(void* handle, int has_tolerance, double tolerance, double start) {
    return fmi_call(handle, [=](Instance& fmu) {
        fmu.set_up(has_tolerance != 0 ? std::optional(tolerance) : std::nullopt, start);
    });
}

FMI_FUNCTION int fmi2EnterInitializationMode(void* handle) {
    return fmi_call(handle, [](Instance&) {});
}

FMI_FUNCTION int fmi2DeSerializeFMUstate(void* handle, const std::uint8_t* bytes, std::size_t size,
                                         Instance::Saved** state) {
    return fmi_deserialize(handle, bytes, size, state);
}

FMI_FUNCTION int fmi2NewDiscreteStates(void* handle, EventInfo* info) {
    return fmi_call(handle, [=](Instance& fmu) {
        const Instance::Update update = fmu.update();
        *info = {0, update.stopped ? 1 : 0, 0, 1, update.has_next_time ? 1 : 0, update.next_time};
    });
}

FMI_FUNCTION int fmi2CompletedIntegratorStep(void* handle, int /*no_rollback*/, int* enter_event_mode, int* terminate) {
    return fmi_complete_step(handle, enter_event_mode, terminate);
}

FMI_FUNCTION int fmi2DoStep(void* handle, double from, double length) {
    bool stopped = false;
    const int status = fmi_call(handle, [&](Instance& fmu) {
        fmu.step(from, length);
        stopped = fmu.has_stopped();
    });
    return stopped ? discard : status;
}

FMI_FUNCTION int fmi2GetRealStatus(void* handle, int kind, double* value) {
    return kind == last_successful_time ? fmi_call(handle, [=](Instance& fmu) { *value = fmu.time(); }) : discard;
}

FMI_FUNCTION int fmi2GetBooleanStatus(void* handle, int kind, int* value) {
    return kind == terminated ? fmi_call(handle, [=](Instance& fmu) { *value = fmu.has_stopped() ? 1 : 0; }) : discard;
}

FMI_FUNCTION int fmi2GetStatus() { return discard; }
FMI_FUNCTION int fmi2GetIntegerStatus() { return discard; }
FMI_FUNCTION int fmi2GetStringStatus() { return discard; }

FMI_COMMON(fmi2, FMUstate, Real, Integer, Derivatives)
FMI_NO_VARIABLES(fmi2SetInteger)
FMI_NO_VARIABLES(fmi2GetBoolean)
FMI_NO_VARIABLES(fmi2GetString)
FMI_NO_VARIABLES(fmi2SetBoolean)
FMI_NO_VARIABLES(fmi2SetString)
FMI_UNSUPPORTED(fmi2GetDirectionalDerivative)
FMI_UNSUPPORTED(fmi2SetRealInputDerivatives)
FMI_UNSUPPORTED(fmi2GetRealOutputDerivatives)
FMI_UNSUPPORTED(fmi2CancelStep)

}  // namespace saltus::detail
