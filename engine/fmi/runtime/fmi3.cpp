#include "engine/fmi/runtime/entry_points.hpp"

namespace saltus::detail {

namespace {

using LogMessage = void (*)(void* environment, int status, const char* category, const char* message);

Log log_of(void* environment, LogMessage log, bool is_on) {
    if (log == nullptr) return {nullptr, false};
    return {[=](int status, const char* category, const std::string& message) {
                log(environment, status, category, message.c_str());
            },
            is_on};
}

}  // namespace

FMI_FUNCTION const char* fmi3GetVersion() { return "3.0"; }

FMI_FUNCTION void* fmi3InstantiateModelExchange(const char* /*name*/, const char* token, const char* resources,
                                                bool /*visible*/, bool logging, void* environment, LogMessage log) {
    return make_instance(Instance::Kind::model_exchange, resources, token, log_of(environment, log, logging));
}

FMI_FUNCTION void* fmi3InstantiateCoSimulation(const char* /*name*/, const char* token, const char* resources,
                                               bool /*visible*/, bool logging, bool event_mode, bool early_return,
                                               const unsigned* /*intermediate*/, std::size_t /*size*/,
                                               void* environment, LogMessage log) {
    Instance* instance =
        make_instance(Instance::Kind::co_simulation, resources, token, log_of(environment, log, logging));
    if (instance == nullptr) return nullptr;
    instance->has_event_mode = event_mode;
    instance->may_return_early = early_return;
    return instance;
}

FMI_FUNCTION void* fmi3InstantiateScheduledExecution(const char* /*name*/, const char* /*token*/,
                                                     const char* /*resources*/, bool /*visible*/, bool logging,
                                                     void* environment, LogMessage log) {
    log_of(environment, log, logging).write(log_error_status, "the FMU does not offer Scheduled Execution");
    return nullptr;
}

FMI_FUNCTION int fmi3SetDebugLogging(void* handle, bool is_on, std::size_t size, const char* const* categories) {
    return fmi_call(handle, {__func__}, [=](Instance& fmu) {
        if (size == 0) fmu.log.turn_all(is_on);
        fmu.log.turn({array_of(categories, size), size}, is_on);
    });
}

FMI_FUNCTION int fmi3EnterInitializationMode(void* handle, bool has_tolerance, double tolerance, double start,
                                             bool has_stop, double stop) {
    return fmi_call(handle, {__func__, Instance::instantiated}, [=](Instance& fmu) {
        fmu.set_up(if_defined(has_tolerance, tolerance), start, if_defined(has_stop, stop));
        fmu.begin_initialization();
    });
}

FMI_FUNCTION int fmi3GetFloat64(void* handle, const unsigned* references, std::size_t size, double* values,
                                std::size_t value_count) {
    return fmi_get<double>(handle, {references, size}, {values, value_count});
}

// Enumerations are read with the first. Programs that know the modes as integers use the second.
FMI_FUNCTION int fmi3GetInt64(void* handle, const unsigned* references, std::size_t size, std::int64_t* values,
                              std::size_t value_count) {
    return fmi_get<std::int64_t>(handle, {references, size}, {values, value_count});
}

FMI_FUNCTION int fmi3GetInt32(void* handle, const unsigned* references, std::size_t size, std::int32_t* values,
                              std::size_t value_count) {
    return fmi_get<std::int32_t>(handle, {references, size}, {values, value_count});
}

FMI_FUNCTION int fmi3SetFloat64(void* handle, const unsigned* references, std::size_t size, const double* values,
                                std::size_t value_count) {
    return fmi_set(handle, {references, size}, {values, value_count});
}

FMI_FUNCTION int fmi3GetDirectionalDerivative(void* handle, const unsigned* unknowns, std::size_t unknown_count,
                                              const unsigned* knowns, std::size_t known_count, const double* seeds,
                                              std::size_t seed_count, double* slopes, std::size_t slope_count) {
    return fmi_differentiate(handle, {unknowns, unknown_count}, {knowns, known_count}, {seeds, seed_count},
                             {slopes, slope_count});
}

FMI_FUNCTION int fmi3DeserializeFMUState(void* handle, const std::uint8_t* bytes, std::size_t size,
                                         Instance::Saved** state) {
    return fmi_deserialize(handle, bytes, size, state);
}

FMI_FUNCTION int fmi3UpdateDiscreteStates(void* handle, bool* needs_update, bool* terminate, bool* nominals_changed,
                                          bool* states_changed, bool* has_next_time, double* next_time) {
    return fmi_call(handle, {__func__, Instance::at_event}, [=](Instance& fmu) {
        const Instance::Update update = fmu.update();
        *array_of(needs_update) = *array_of(nominals_changed) = false;
        *array_of(states_changed) = true;
        *array_of(terminate) = update.stopped;
        *array_of(has_next_time) = update.has_next_time;
        *array_of(next_time) = update.next_time;
    });
}

FMI_FUNCTION int fmi3CompletedIntegratorStep(void* handle, bool /*no_rollback*/, bool* enter_event_mode,
                                             bool* terminate) {
    return fmi_complete_step(handle, enter_event_mode, terminate);
}

FMI_FUNCTION int fmi3GetNumberOfEventIndicators(void* handle, std::size_t* size) {
    return fmi_call(handle, of_exchange(__func__), [=](Instance& fmu) { *array_of(size) = fmu.indicator_count(); });
}

FMI_FUNCTION int fmi3GetNumberOfContinuousStates(void* handle, std::size_t* size) {
    return fmi_call(handle, of_exchange(__func__), [=](Instance& fmu) { *array_of(size) = fmu.state_count(); });
}

FMI_FUNCTION int fmi3EnterStepMode(void* handle) {
    return fmi_call(handle, of_co_simulation(__func__, Instance::at_event),
                    [](Instance& fmu) { fmu.leave_event_mode(); });
}

FMI_FUNCTION int fmi3DoStep(void* handle, double from, double length, bool /*no_rollback*/, bool* has_event,
                            bool* terminate, bool* early, double* reached) {
    return fmi_call(handle, of_co_simulation(__func__, Instance::stepping), [=](Instance& fmu) {
        fmu.step(from, length);
        *array_of(has_event) = fmu.is_before_event();
        *array_of(terminate) = fmu.has_stopped();
        *array_of(reached) = fmu.time();
        *array_of(early) = fmu.may_return_early && *reached < from + length;
    });
}

FMI_COMMON(fmi3, FMUState, ContinuousStateDerivatives)

FMI_NO_VARIABLES(fmi3SetInt32)
FMI_NO_VARIABLES(fmi3GetFloat32)
FMI_NO_VARIABLES(fmi3GetInt8)
FMI_NO_VARIABLES(fmi3GetUInt8)
FMI_NO_VARIABLES(fmi3GetInt16)
FMI_NO_VARIABLES(fmi3GetUInt16)
FMI_NO_VARIABLES(fmi3GetUInt32)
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
