#pragma once

// What the functions of FMI 2.0 and 3.0 have in common. The signatures follow the two standards.

#include "engine/fmi/runtime/instance.hpp"

#define FMI_FUNCTION extern "C" __attribute__((visibility("default")))

/// A function that a capability flag rules out. It ignores the arguments after the first.
#define FMI_UNSUPPORTED(name)                                                               \
    FMI_FUNCTION int name(void* handle) {                                                   \
        return fmi_call(handle, [](Instance&) { throw Error(#name " is not supported"); }); \
    }

/// A getter or setter for a type of which there are no variables.
#define FMI_NO_VARIABLES(name)                                               \
    FMI_FUNCTION int name(void* handle, const unsigned*, std::size_t size) { \
        return fmi_call(handle, [=](Instance&) {                             \
            if (size > 0) throw Error(#name ": there is no such variable");  \
        });                                                                  \
    }

/// The functions that differ in their names alone. `STATE` is how the version spells FMUstate.
#define FMI_COMMON(fmi, STATE, REAL, INTEGER, DERIVATIVES)                                                         \
    FMI_FUNCTION void fmi##FreeInstance(void* handle) { delete static_cast<Instance*>(handle); }                   \
    FMI_FUNCTION int fmi##SetDebugLogging(void* handle) {                                                          \
        return fmi_call(handle, [](Instance&) {});                                                                 \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Terminate(void* handle) {                                                                \
        return fmi_call(handle, [](Instance&) {});                                                                 \
    }                                                                                                              \
    FMI_FUNCTION int fmi##ExitInitializationMode(void* handle) {                                                   \
        return fmi_call(handle, [](Instance& fmu) { fmu.initialise(); });                                          \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Reset(void* handle) {                                                                    \
        return fmi_call(handle, [](Instance& fmu) { fmu.reset(); });                                               \
    }                                                                                                              \
    FMI_FUNCTION int fmi##EnterEventMode(void* handle) {                                                           \
        return fmi_call(handle, [](Instance& fmu) { fmu.enter_event_mode(); });                                    \
    }                                                                                                              \
    FMI_FUNCTION int fmi##EnterContinuousTimeMode(void* handle) {                                                  \
        return fmi_call(handle, [](Instance& fmu) { fmu.leave_event_mode(); });                                    \
    }                                                                                                              \
    FMI_FUNCTION int fmi##SetTime(void* handle, double t) {                                                        \
        return fmi_call(handle, [=](Instance& fmu) { fmu.set_time(t); });                                          \
    }                                                                                                              \
    FMI_FUNCTION int fmi##SetContinuousStates(void* handle, const double* x, std::size_t size) {                   \
        return fmi_call(handle, [=](Instance& fmu) { fmu.set_states(x, size); });                                  \
    }                                                                                                              \
    FMI_FUNCTION int fmi##GetContinuousStates(void* handle, double* x, std::size_t size) {                         \
        return fmi_call(handle, [=](Instance& fmu) { fmu.get_states(x, size); });                                  \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Get##DERIVATIVES(void* handle, double* rates, std::size_t size) {                        \
        return fmi_call(handle, [=](Instance& fmu) { fmu.get_derivatives(rates, size); });                         \
    }                                                                                                              \
    FMI_FUNCTION int fmi##GetEventIndicators(void* handle, double* values, std::size_t size) {                     \
        return fmi_call(handle, [=](Instance& fmu) { fmu.get_indicators(values, size); });                         \
    }                                                                                                              \
    FMI_FUNCTION int fmi##GetNominalsOfContinuousStates(void* handle, double* values, std::size_t size) {          \
        return fmi_call(handle, [=](Instance& fmu) { fmu.get_nominals(values, size); });                           \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Get##REAL(void* handle, const unsigned* references, std::size_t size, double* values) {  \
        return fmi_get(handle, references, size, values);                                                          \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Get##INTEGER(void* handle, const unsigned* references, std::size_t size, int* values) {  \
        return fmi_get(handle, references, size, values);                                                          \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Set##REAL(void* handle, const unsigned* references, std::size_t size,                    \
                                    const double* values) {                                                        \
        return fmi_call(handle, [=](Instance& fmu) {                                                               \
            for (std::size_t k = 0; k < size; ++k) fmu.set(references[k], values[k]);                              \
        });                                                                                                        \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Get##STATE(void* handle, Instance::Saved** state) {                                      \
        return fmi_call(handle, [=](Instance& fmu) { keep_in(state, fmu.save()); });                               \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Set##STATE(void* handle, const Instance::Saved* state) {                                 \
        return fmi_call(handle, [=](Instance& fmu) { fmu.restore(saved_at(state)); });                             \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Free##STATE(void* handle, Instance::Saved** state) {                                     \
        return fmi_call(handle, [=](Instance&) {                                                                   \
            if (state != nullptr) delete std::exchange(*state, nullptr);                                           \
        });                                                                                                        \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Serialized##STATE##Size(void* handle, const Instance::Saved* state, std::size_t* size) { \
        return fmi_call(handle, [=](Instance&) { *size = saved_at(state).size(); });                               \
    }                                                                                                              \
    FMI_FUNCTION int fmi##Serialize##STATE(void* handle, const Instance::Saved* state, std::uint8_t* bytes,        \
                                           std::size_t size) {                                                     \
        return fmi_serialize(handle, state, bytes, size);                                                          \
    }

namespace saltus::detail {

template <class Value>
int fmi_get(void* handle, const unsigned* references, std::size_t size, Value* values) {
    return fmi_call(handle, [=](Instance& fmu) {
        for (std::size_t k = 0; k < size; ++k)
            values[k] = static_cast<Value>(fmu.get(references[k], std::is_integral_v<Value>));
    });
}

inline const Instance::Saved& saved_at(const Instance::Saved* state) {
    if (state == nullptr) throw Error("the state is NULL");
    return *state;
}

/// A state that the importer passes in again is overwritten.
inline void keep_in(Instance::Saved** state, Instance::Saved saved) {
    if (*state == nullptr) *state = new Instance::Saved;
    **state = std::move(saved);
}

inline int fmi_serialize(void* handle, const Instance::Saved* state, std::uint8_t* bytes, std::size_t size) {
    return fmi_call(handle, [=](Instance&) {
        if (size < saved_at(state).size()) throw Error("the buffer is too small for the state");
        std::copy(state->begin(), state->end(), bytes);
    });
}

inline int fmi_deserialize(void* handle, const std::uint8_t* bytes, std::size_t size, Instance::Saved** state) {
    return fmi_call(handle, [=](Instance&) { *state = new Instance::Saved(bytes, bytes + size); });
}

template <class Flag>
int fmi_complete_step(void* handle, Flag* enter_event_mode, Flag* terminate) {
    *enter_event_mode = *terminate = false;
    return fmi_call(handle, [](Instance& fmu) { fmu.complete_step(); });
}

}  // namespace saltus::detail
