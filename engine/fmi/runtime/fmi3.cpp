#include "engine/fmi/runtime/entry_points.hpp"

namespace saltus::detail {

namespace {

using LogMessage = void (*)(void* environment, int status, const char* category, const char* message);

std::function<void(const char*)> logger_of(void* environment, LogMessage log) {
    return [=](const char* message) {
        if (log != nullptr) log(environment, 3, "logStatusError", message);
    };
}

}  // namespace

FMI_FUNCTION const char* fmi3GetVersion() { return "3.0"; }

FMI_FUNCTION void* fmi3InstantiateModelExchange(const char* /*name*/, const char* token, const char* resources,
                                                bool /*visible*/, bool /*logging*/, void* environment, LogMessage log) {
    return make_instance(Instance::Kind::model_exchange, resources, token, logger_of(environment, log));
}

FMI_FUNCTION void* fmi3InstantiateCoSimulation(const char* /*name*/, const char* token, const char* resources,
                                               bool /*visible*/, bool /*logging*/, bool event_mode, bool early_return,
                                               const unsigned* /*intermediate*/, std::size_t /*size*/,
                                               void* environment, LogMessage log) {
    Instance* instance = make_instance(Instance::Kind::co_simulation, resources, token, logger_of(environment, log));
    if (instance == nullptr) return nullptr;
    instance->has_event_mode = event_mode;
    instance->may_return_early = early_return;
    return instance;
}

FMI_FUNCTION void* fmi3InstantiateScheduledExecution() { return nullptr; }

FMI_FUNCTION int fmi3EnterInitializationMode(void* handle, bool has_tolerance, double tolerance, double start) {
    return fmi_call(handle,
                    [=](Instance& fmu) { fmu.set_up(has_tolerance ? std::optional(tolerance) : std::nullopt, start); });
}

FMI_FUNCTION int fmi3DeserializeFMUState(void* handle, const std::uint8_t* bytes, std::size_t size,
                                         Instance::Saved** state) {
    return fmi_deserialize(handle, bytes, size, state);
}

FMI_FUNCTION int fmi3UpdateDiscreteStates(void* handle, bool* needs_update, bool* terminate, bool* nominals_changed,
                                          bool* states_changed, bool* has_next_time, double* next_time) {
    return fmi_call(handle, [=](Instance& fmu) {
        const Instance::Update update = fmu.update();
        *needs_update = *nominals_changed = false;
        *states_changed = true;
        *terminate = update.stopped;
        *has_next_time = update.has_next_time;
        *next_time = update.next_time;
    });
}

FMI_FUNCTION int fmi3CompletedIntegratorStep(void* handle, bool /*no_rollback*/, bool* enter_event_mode,
                                             bool* terminate) {
    return fmi_complete_step(handle, enter_event_mode, terminate);
}

FMI_FUNCTION int fmi3GetNumberOfEventIndicators(void* handle, std::size_t* size) {
    return fmi_call(handle, [=](Instance& fmu) { *size = fmu.indicator_count(); });
}

FMI_FUNCTION int fmi3GetNumberOfContinuousStates(void* handle, std::size_t* size) {
    return fmi_call(handle, [=](Instance& fmu) { *size = fmu.state_count(); });
}

FMI_FUNCTION int fmi3EnterStepMode(void* handle) {
    return fmi_call(handle, [](Instance& fmu) { fmu.leave_event_mode(); });
}

FMI_FUNCTION int fmi3DoStep(void* handle, double from, double length, bool /*no_rollback*/, bool* has_event,
                            bool* terminate, bool* early, double* reached) {
    return fmi_call(handle, [=](Instance& fmu) {
        fmu.step(from, length);
        *has_event = fmu.is_before_event();
        *terminate = fmu.has_stopped();
        *reached = fmu.time();
        *early = fmu.may_return_early && *reached < from + length;
    });
}

FMI_COMMON(fmi3, FMUState, Float64, Int32, ContinuousStateDerivatives)

FMI_NO_VARIABLES(fmi3SetInt32)
FMI_NO_VARIABLES(fmi3GetFloat32)
FMI_NO_VARIABLES(fmi3GetInt8)
FMI_NO_VARIABLES(fmi3GetUInt8)
FMI_NO_VARIABLES(fmi3GetInt16)
FMI_NO_VARIABLES(fmi3GetUInt16)
FMI_NO_VARIABLES(fmi3GetUInt32)
FMI_NO_VARIABLES(fmi3GetInt64)
FMI_NO_VARIABLES(fmi3GetUInt64)
FMI_NO_VARIABLES(fmi3GetBoolean)
FMI_NO_VARIABLES(fmi3GetString)
FMI_NO_VARIABLES(fmi3GetBinary)
FMI_NO_VARIABLES(fmi3GetClock)
FMI_NO_VARIABLES(fmi3SetFloat32)
FMI_NO_VARIABLES(fmi3SetInt8)
FMI_NO_VARIABLES(fmi3SetUInt8)
FMI_NO_VARIABLES(fmi3SetInt16)
FMI_NO_VARIABLES(fmi3SetUInt16)
FMI_NO_VARIABLES(fmi3SetUInt32)
FMI_NO_VARIABLES(fmi3SetInt64)
FMI_NO_VARIABLES(fmi3SetUInt64)
FMI_NO_VARIABLES(fmi3SetBoolean)
FMI_NO_VARIABLES(fmi3SetString)
FMI_NO_VARIABLES(fmi3SetBinary)
FMI_NO_VARIABLES(fmi3SetClock)
FMI_UNSUPPORTED(fmi3GetNumberOfVariableDependencies)
FMI_UNSUPPORTED(fmi3GetVariableDependencies)
FMI_UNSUPPORTED(fmi3GetDirectionalDerivative)
FMI_UNSUPPORTED(fmi3GetAdjointDerivative)
FMI_UNSUPPORTED(fmi3EnterConfigurationMode)
FMI_UNSUPPORTED(fmi3ExitConfigurationMode)
FMI_UNSUPPORTED(fmi3GetIntervalDecimal)
FMI_UNSUPPORTED(fmi3GetIntervalFraction)
FMI_UNSUPPORTED(fmi3GetShiftDecimal)
FMI_UNSUPPORTED(fmi3GetShiftFraction)
FMI_UNSUPPORTED(fmi3SetIntervalDecimal)
FMI_UNSUPPORTED(fmi3SetIntervalFraction)
FMI_UNSUPPORTED(fmi3SetShiftDecimal)
FMI_UNSUPPORTED(fmi3SetShiftFraction)
FMI_UNSUPPORTED(fmi3EvaluateDiscreteStates)
FMI_UNSUPPORTED(fmi3GetOutputDerivatives)
FMI_UNSUPPORTED(fmi3ActivateModelPartition)

}  // namespace saltus::detail
