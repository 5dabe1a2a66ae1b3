#include "engine/scenario/compile.hpp"
#include "hybrid/automaton/access.hpp"
#include "hybrid/support/message.hpp"
#include "saltus/saltus.h"

struct saltus_scenario {
    saltus::detail::Compiled compiled;
};

struct saltus_simulation {
    saltus::Simulation run;
    std::string message{};
    std::string mode{};
    std::vector<std::uint8_t> saved{};
};

namespace saltus::detail {

namespace {

template <class Pointer>
Pointer* given(Pointer* pointer) {
    if (pointer == nullptr) throw Error("an argument is NULL");
    return pointer;
}

template <class Work>
saltus_code caught(std::string& message, Work work) noexcept {
    try {
        try {
            work();
            return SALTUS_OK;
        } catch (const RunFailure& failure) {
            message = failure.what();
            return SALTUS_CANNOT_GO_ON;
        } catch (const std::runtime_error& error) {
            message = error.what();
            return SALTUS_WRONG_INPUT;
        }
    } catch (const std::bad_alloc&) {
        message = "no memory";
        return SALTUS_NO_MEMORY;
    } catch (...) {
        message = "unknown fault";
        return SALTUS_CANNOT_GO_ON;
    }
}

template <class Work>
saltus_code on_simulation(saltus_simulation* simulation, Work work) noexcept {
    return simulation == nullptr ? SALTUS_WRONG_INPUT : caught(simulation->message, [&] { work(simulation->run); });
}

template <class Read>
saltus_code load_with(Read read, const char* const* options, saltus_scenario** scenario, char* message,
                      std::size_t size) noexcept {
    std::string cause;
    const saltus_code code = caught(cause, [&] {
        *given(scenario) = nullptr;
        Overrides overrides;
        for (; options != nullptr && *options != nullptr; ++options) overrides.add(*options);
        *scenario = std::make_unique<saltus_scenario>(saltus_scenario{compile(read(), overrides)}).release();
    });
    if (message != nullptr && size > 0) message[cause.copy(message, size - 1)] = '\0';
    return code;
}

/// Every name in an event is the whole of a string, and so ends in a zero.
const char* c_string(std::string_view name) { return name.empty() ? "" : name.data(); }

}  // namespace

}  // namespace saltus::detail

using namespace saltus;
using namespace saltus::detail;

saltus_code saltus_load(const char* path, const char* const* options, saltus_scenario** scenario, char* message,
                        size_t size) {
    return load_with([&] { return load_document(given(path)); }, options, scenario, message, size);
}

saltus_code saltus_load_text(const char* text, const char* const* options, saltus_scenario** scenario, char* message,
                             size_t size) {
    return load_with([&] { return document_from_text(given(text), "."); }, options, scenario, message, size);
}

void saltus_free_scenario(saltus_scenario* scenario) { delete scenario; }

size_t saltus_variable_count(const saltus_scenario* scenario) {
    return scenario != nullptr ? scenario->compiled.model->variables.size() : 0;
}

const char* saltus_variable_name(const saltus_scenario* scenario, size_t index) {
    return index < saltus_variable_count(scenario) ? scenario->compiled.model->variables[index].name.c_str() : nullptr;
}

saltus_code saltus_start(const saltus_scenario* scenario, saltus_simulation** simulation) {
    std::string unread;
    return caught(unread, [&] {
        *given(simulation) = nullptr;
        const Compiled& compiled = given(scenario)->compiled;
        *simulation = new saltus_simulation{Simulation(Access::wrap(compiled.model), compiled.options)};
    });
}

void saltus_free_simulation(saltus_simulation* simulation) { delete simulation; }

const char* saltus_message(const saltus_simulation* simulation) {
    return simulation != nullptr ? simulation->message.c_str() : "the simulation is NULL";
}

saltus_code saltus_advance_to(saltus_simulation* simulation, double t, uint64_t max_events) {
    return on_simulation(simulation, [&](Simulation& run) {
        run.advance_to(t, max_events > 0 ? max_events : UINT64_MAX);
        if (!run.message().empty()) throw RunFailure(run.message());
    });
}

double saltus_time(const saltus_simulation* simulation) {
    return simulation != nullptr ? simulation->run.time() : not_a_number;
}

saltus_run_status saltus_status(const saltus_simulation* simulation) {
    static_assert(static_cast<int>(Status::failed) == SALTUS_FAILED);
    return simulation != nullptr ? static_cast<saltus_run_status>(simulation->run.status()) : SALTUS_FAILED;
}

saltus_code saltus_index(saltus_simulation* simulation, const char* name, size_t* index) {
    return on_simulation(simulation, [&](Simulation& run) { *given(index) = run.index(given(name)); });
}

saltus_code saltus_get(saltus_simulation* simulation, size_t index, double* value) {
    return on_simulation(simulation, [&](Simulation& run) { *given(value) = run.value(index); });
}

saltus_code saltus_set(saltus_simulation* simulation, size_t index, double value) {
    return on_simulation(simulation, [&](Simulation& run) { run.set(index, value); });
}

saltus_code saltus_measure(saltus_simulation* simulation, const char* name, double* value) {
    return on_simulation(simulation, [&](Simulation& run) { *given(value) = run.measure(given(name)); });
}

saltus_code saltus_violation(saltus_simulation* simulation, const char* name, double* t) {
    return on_simulation(simulation, [&](Simulation& run) { *given(t) = run.violation(given(name)); });
}

saltus_code saltus_mode(saltus_simulation* simulation, const char* automaton, const char** mode) {
    return on_simulation(simulation, [&](Simulation& run) {
        simulation->mode = run.mode(automaton != nullptr ? automaton : "main");
        *given(mode) = simulation->mode.c_str();
    });
}

saltus_code saltus_on_event(saltus_simulation* simulation, saltus_event_callback callback, void* user) {
    return on_simulation(simulation, [&](Simulation& run) {
        if (callback == nullptr) return run.on_event({});
        run.on_event([=](const Event& event) {
            callback(user, event.t, c_string(to_string(event.kind)), c_string(event.name), c_string(event.from),
                     c_string(event.to));
        });
    });
}

saltus_code saltus_save(saltus_simulation* simulation, const void** bytes, size_t* size) {
    return on_simulation(simulation, [&](Simulation& run) {
        simulation->saved = run.save();
        *given(bytes) = simulation->saved.data();
        *given(size) = simulation->saved.size();
    });
}

saltus_code saltus_restore(saltus_simulation* simulation, const void* bytes, size_t size) {
    return on_simulation(simulation, [&](Simulation& run) {
        run.restore({static_cast<const std::uint8_t*>(given(bytes)), size});
    });
}
