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

Log log_of(const Callbacks* functions, const char* name, bool is_on) {
    if (functions == nullptr || functions->logger == nullptr) return {nullptr, false};
    return {[callbacks = *functions, instance = std::string(name != nullptr ? name : "")](
                int status, const char* category, const std::string& message) {
                // The message is a format.
                callbacks.logger(callbacks.environment, instance.c_str(), status, category,
                                 escaped(message, '%').c_str());
            },
            is_on};
}

template <class Value, class Read>
int status_of(void* handle, bool is_known, Value* value, Read read) {
    const int status =
        fmi_call(handle, of_co_simulation("A status", Instance::stepping | Instance::terminated), [=](Instance& fmu) {
            if (is_known) *array_of(value) = read(fmu);
            else fmu.log.write(log_discard_status, "the FMU has no such status");
        });
    return status == fmi_ok && !is_known ? fmi_discard : status;
}

}  // namespace

FMI_FUNCTION const char* fmi2GetVersion() { return "2.0"; }
FMI_FUNCTION const char* fmi2GetTypesPlatform() { return "default"; }

FMI_FUNCTION void* fmi2Instantiate(const char* name, int type, const char* token, const char* resources,
                                   const Callbacks* functions, int /*visible*/, int logging) {
    return make_instance(type == 0 ? Instance::Kind::model_exchange : Instance::Kind::co_simulation,
                         resources != nullptr ? path_of_uri(resources).c_str() : nullptr, token,
                         log_of(functions, name, logging != 0));
}

// Unlike in version 3, the categories that are named are then the only ones.
FMI_FUNCTION int fmi2SetDebugLogging(void* handle, int is_on, std::size_t size, const char* const* categories) {
    return fmi_call(handle, {__func__}, [=](Instance& fmu) {
        Log log = fmu.log;
        if (size == 0 || is_on != 0) log.turn_all(size == 0 && is_on != 0);
        log.turn({array_of(categories, size), size}, is_on != 0);
        fmu.log = std::move(log);
    });
}

FMI_FUNCTION int fmi2SetupExperiment(void* handle, int has_tolerance, double tolerance, double start, int has_stop,
                                     double stop) {
    return fmi_call(handle, {__func__, Instance::instantiated | Instance::initializing}, [=](Instance& fmu) {
        fmu.set_up(if_defined(has_tolerance != 0, tolerance), start, if_defined(has_stop != 0, stop));
    });
}

FMI_FUNCTION int fmi2EnterInitializationMode(void* handle) {
    return fmi_call(handle, {__func__, Instance::instantiated}, [](Instance& fmu) { fmu.begin_initialization(); });
}

FMI_FUNCTION int fmi2GetReal(void* handle, const unsigned* references, std::size_t size, double* values) {
    return fmi_get<double>(handle, {references, size}, {values, size});
}

FMI_FUNCTION int fmi2GetInteger(void* handle, const unsigned* references, std::size_t size, int* values) {
    return fmi_get<int>(handle, {references, size}, {values, size});
}

FMI_FUNCTION int fmi2SetReal(void* handle, const unsigned* references, std::size_t size, const double* values) {
    return fmi_set(handle, {references, size}, {values, size});
}

FMI_FUNCTION int fmi2GetDirectionalDerivative(void* handle, const unsigned* unknowns, std::size_t unknown_count,
                                              const unsigned* knowns, std::size_t known_count, const double* seeds,
                                              double* slopes) {
    return fmi_differentiate(handle, {unknowns, unknown_count}, {knowns, known_count}, {seeds, known_count},
                             {slopes, unknown_count});
}

FMI_FUNCTION int fmi2DeSerializeFMUstate(void* handle, const std::uint8_t* bytes, std::size_t size,
                                         Instance::Saved** state) {
    return fmi_deserialize(handle, bytes, size, state);
}

FMI_FUNCTION int fmi2NewDiscreteStates(void* handle, EventInfo* info) {
    return fmi_call(handle, of_exchange(__func__, Instance::at_event), [=](Instance& fmu) {
        const Instance::Update update = fmu.update();
        *array_of(info) = {0, update.stopped ? 1 : 0, 0, 1, update.has_next_time ? 1 : 0, update.next_time};
    });
}

FMI_FUNCTION int fmi2CompletedIntegratorStep(void* handle, int /*no_rollback*/, int* enter_event_mode, int* terminate) {
    return fmi_complete_step(handle, enter_event_mode, terminate);
}

FMI_FUNCTION int fmi2DoStep(void* handle, double from, double length) {
    bool stopped = false;
    const int status = fmi_call(handle, of_co_simulation(__func__, Instance::stepping), [&](Instance& fmu) {
        fmu.step(from, length);
        stopped = fmu.has_stopped();
        if (stopped) fmu.log.write(log_discard_status, concat("a transition has stopped the run at t = ", fmu.time()));
    });
    return stopped ? fmi_discard : status;
}

FMI_FUNCTION int fmi2GetRealStatus(void* handle, int kind, double* value) {
    return status_of(handle, kind == last_successful_time, value, [](Instance& fmu) { return fmu.time(); });
}

FMI_FUNCTION int fmi2GetBooleanStatus(void* handle, int kind, int* value) {
    return status_of(handle, kind == terminated, value, [](Instance& fmu) { return fmu.has_stopped() ? 1 : 0; });
}

FMI_FUNCTION int fmi2GetStatus(void* handle) { return fmi2GetBooleanStatus(handle, none, nullptr); }
FMI_FUNCTION int fmi2GetIntegerStatus(void* handle) { return fmi2GetStatus(handle); }
FMI_FUNCTION int fmi2GetStringStatus(void* handle) { return fmi2GetStatus(handle); }

FMI_COMMON(fmi2, FMUstate, Derivatives)
FMI_NO_VARIABLES(fmi2SetInteger)
FMI_NO_VARIABLES(fmi2GetBoolean)
FMI_NO_VARIABLES(fmi2GetString)
FMI_NO_VARIABLES(fmi2SetBoolean)
FMI_NO_VARIABLES(fmi2SetString)
FMI_UNSUPPORTED(fmi2SetRealInputDerivatives)
FMI_UNSUPPORTED(fmi2GetRealOutputDerivatives)
FMI_UNSUPPORTED(fmi2CancelStep)

}  // namespace saltus::detail
