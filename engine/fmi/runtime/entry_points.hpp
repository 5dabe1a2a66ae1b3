#pragma once

// What the functions of FMI 2.0 and 3.0 have in common. The signatures follow the two standards.

#include "engine/fmi/runtime/instance.hpp"
#include "engine/fmi/runtime/resources.hpp"

#ifdef _WIN32
#define FMI_FUNCTION extern "C" __declspec(dllexport)
#else
#define FMI_FUNCTION extern "C" __attribute__((visibility("default")))
#endif

/// A function that a capability flag rules out. It ignores the arguments after the first.
#define FMI_UNSUPPORTED(name)                                                                        \
    FMI_FUNCTION int name(void* handle) {                                                            \
        return fmi_call(handle, {#name}, [](Instance&) { throw Error(#name " is not supported"); }); \
    }

/// A getter or setter for a type of which there are no such variables.
#define FMI_NO_VARIABLES(name)                                               \
    FMI_FUNCTION int name(void* handle, const unsigned*, std::size_t size) { \
        return fmi_call(handle, {#name}, [=](Instance&) {                    \
            if (size > 0) throw Error(#name ": there is no such variable");  \
        });                                                                  \
    }

/// The functions that differ in their names alone. `STATE` is how the version spells FMUstate.
#define FMI_COMMON(fmi, STATE, DERIVATIVES)                                                                           \
    FMI_FUNCTION void fmi##FreeInstance(void* handle) { delete static_cast<Instance*>(handle); }                      \
    FMI_FUNCTION int fmi##Terminate(void* handle) {                                                                   \
        return fmi_call(handle, {__func__, Instance::initialized}, [](Instance& fmu) { fmu.terminate(); });           \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##ExitInitializationMode(void* handle) {                                                      \
        return fmi_call(handle, {__func__, Instance::initializing}, [](Instance& fmu) { fmu.end_initialization(); }); \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##Reset(void* handle) {                                                                       \
        return fmi_call(handle, {__func__}, [](Instance& fmu) { fmu.reset(); });                                      \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##EnterEventMode(void* handle) {                                                              \
        return fmi_call(handle, {__func__, Instance::initialized}, [](Instance& fmu) { fmu.enter_event_mode(); });    \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##EnterContinuousTimeMode(void* handle) {                                                     \
        return fmi_call(handle, of_exchange(__func__, Instance::at_event),                                            \
                        [](Instance& fmu) { fmu.leave_event_mode(); });                                               \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##SetTime(void* handle, double t) {                                                           \
        return fmi_call(handle, of_exchange(__func__, Instance::initialized),                                         \
                        [=](Instance& fmu) { fmu.set_time(t); });                                                     \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##SetContinuousStates(void* handle, const double* x, std::size_t size) {                      \
        return fmi_call(handle, of_exchange(__func__, Instance::initialized),                                         \
                        [=](Instance& fmu) { fmu.set_states(array_of(x, size), size); });                             \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##GetContinuousStates(void* handle, double* x, std::size_t size) {                            \
        return fmi_call(handle, of_exchange(__func__),                                                                \
                        [=](Instance& fmu) { fmu.get_states(array_of(x, size), size); });                             \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##Get##DERIVATIVES(void* handle, double* rates, std::size_t size) {                           \
        return fmi_call(handle, of_exchange(__func__),                                                                \
                        [=](Instance& fmu) { fmu.get_derivatives(array_of(rates, size), size); });                    \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##GetEventIndicators(void* handle, double* values, std::size_t size) {                        \
        return fmi_call(handle, of_exchange(__func__),                                                                \
                        [=](Instance& fmu) { fmu.get_indicators(array_of(values, size), size); });                    \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##GetNominalsOfContinuousStates(void* handle, double* values, std::size_t size) {             \
        return fmi_call(handle, of_exchange(__func__),                                                                \
                        [=](Instance& fmu) { fmu.get_nominals(array_of(values, size), size); });                      \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##Get##STATE(void* handle, Instance::Saved** state) {                                         \
        return fmi_call(handle, {__func__}, [=](Instance& fmu) { keep_in(array_of(state), fmu.save()); });            \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##Set##STATE(void* handle, const Instance::Saved* state) {                                    \
        return fmi_call(handle, {__func__}, [=](Instance& fmu) { fmu.restore(*array_of(state)); });                   \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##Free##STATE(void* handle, Instance::Saved** state) {                                        \
        return fmi_call(handle, {__func__}, [=](Instance&) {                                                          \
            if (state != nullptr) delete std::exchange(*state, nullptr);                                              \
        });                                                                                                           \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##Serialized##STATE##Size(void* handle, const Instance::Saved* state, std::size_t* size) {    \
        return fmi_call(handle, {__func__}, [=](Instance&) { *array_of(size) = array_of(state)->size(); });           \
    }                                                                                                                 \
    FMI_FUNCTION int fmi##Serialize##STATE(void* handle, const Instance::Saved* state, std::uint8_t* bytes,           \
                                           std::size_t size) {                                                        \
        return fmi_serialize(handle, state, bytes, size);                                                             \
    }

namespace saltus::detail {

/// When the standard allows a function.
struct Allowed {
    const char* function;
    unsigned modes = Instance::any_mode;
    std::optional<Instance::Kind> kind{};
};
inline Allowed of_exchange(const char* function, unsigned modes = Instance::any_mode) {
    return {function, modes, Instance::Kind::model_exchange};
}
inline Allowed of_co_simulation(const char* function, unsigned modes) {
    return {function, modes, Instance::Kind::co_simulation};
}

/// Runs one call from the importer, and returns its status. An error is logged.
template <class Work>
int fmi_call(void* handle, const Allowed& allowed, Work work) noexcept {
    if (handle == nullptr) return fmi_error;
    Instance& instance = *static_cast<Instance*>(handle);
    try {
        instance.require(allowed.function, allowed.modes, allowed.kind);
        work(instance);
        return fmi_ok;
    } catch (const std::exception& error) {
        instance.log.write(log_error_status, error.what());
        return fmi_error;
    }
}

/// Null, with the cause logged, if it fails.
inline Instance* make_instance(Instance::Kind kind, const char* resources, const char* token, const Log& log) noexcept {
    try {
        if (resources == nullptr || token == nullptr) throw Error("the FMU needs its resources and its token");
        return new Instance(
            kind,
            read_fmu_image(read_resource(resources, image_resource), token, kind == Instance::Kind::model_exchange),
            log);
    } catch (const std::exception& error) {
        log.write(log_error_status, error.what());
        return nullptr;
    }
}

template <class Item>
Item* array_of(Item* items, std::size_t size = 1) {
    if (items == nullptr && size > 0) throw Error("an argument is NULL");
    return items;
}

template <class Value>
int fmi_get(void* handle, std::span<const unsigned> references, std::span<Value> values) {
    return fmi_call(handle, {"A getter"}, [=](Instance& fmu) {
        require_size(values.size(), references.size());
        Value* out = array_of(values.data(), values.size());
        for (const unsigned reference : std::span(array_of(references.data(), references.size()), references.size()))
            *out++ = static_cast<Value>(fmu.get(reference, std::is_integral_v<Value>));
    });
}

inline int fmi_set(void* handle, std::span<const unsigned> references, std::span<const double> values) {
    return fmi_call(handle, {"A setter", Instance::any_mode & ~Instance::terminated}, [=](Instance& fmu) {
        require_size(values.size(), references.size());
        fmu.set({array_of(references.data(), references.size()), references.size()},
                array_of(values.data(), values.size()));
    });
}

inline int fmi_differentiate(void* handle, std::span<const unsigned> unknowns, std::span<const unsigned> knowns,
                             std::span<const double> seeds, std::span<double> slopes) {
    return fmi_call(handle, {"GetDirectionalDerivative", Instance::any_mode & ~Instance::instantiated},
                    [=](Instance& fmu) {
                        require_size(seeds.size(), knowns.size());
                        require_size(slopes.size(), unknowns.size());
                        fmu.differentiate({array_of(unknowns.data(), unknowns.size()), unknowns.size()},
                                          {array_of(knowns.data(), knowns.size()), knowns.size()},
                                          array_of(seeds.data(), seeds.size()), array_of(slopes.data(), slopes.size()));
                    });
}

/// A state that the importer passes in again is overwritten.
inline void keep_in(Instance::Saved** state, Instance::Saved saved) {
    if (*state == nullptr) *state = new Instance::Saved;
    **state = std::move(saved);
}

inline int fmi_serialize(void* handle, const Instance::Saved* state, std::uint8_t* bytes, std::size_t size) {
    return fmi_call(handle, {"SerializeFMUState"}, [=](Instance&) {
        if (size < array_of(state)->size()) throw Error("the buffer is too small for the state");
        std::copy(state->begin(), state->end(), array_of(bytes));
    });
}

inline int fmi_deserialize(void* handle, const std::uint8_t* bytes, std::size_t size, Instance::Saved** state) {
    return fmi_call(handle, {"DeserializeFMUState"}, [=](Instance&) {
        Instance::Saved*& made = *array_of(state);
        made = new Instance::Saved(array_of(bytes, size), bytes + size);
    });
}

template <class Flag>
int fmi_complete_step(void* handle, Flag* enter_event_mode, Flag* terminate) {
    return fmi_call(handle, of_exchange("CompletedIntegratorStep", Instance::integrating), [=](Instance& fmu) {
        *array_of(terminate) = false;
        *array_of(enter_event_mode) = fmu.complete_step();
    });
}

template <class Value>
std::optional<Value> if_defined(bool is_defined, Value value) {
    return is_defined ? std::optional(value) : std::nullopt;
}

}  // namespace saltus::detail
