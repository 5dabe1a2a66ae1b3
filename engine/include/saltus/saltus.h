/* Saltus for C, and for all that can call C. No exception leaves these functions, and none of them prints.
 *
 * Threads may share a scenario. Each simulation belongs to one thread at a time, and may outlive its scenario. */

#ifndef SALTUS_H
#define SALTUS_H

#include <stddef.h>
#include <stdint.h>

#include "saltus/export.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct saltus_scenario saltus_scenario;
typedef struct saltus_simulation saltus_simulation;

typedef enum saltus_code {
    SALTUS_OK = 0,
    SALTUS_WRONG_INPUT = 2,  /* A wrong scenario, option or argument. Nothing has changed. */
    SALTUS_CANNOT_GO_ON = 3, /* The run has ended as SALTUS_ZENO or SALTUS_FAILED. */
    SALTUS_NO_MEMORY = 4
} saltus_code;

typedef enum saltus_run_status {
    SALTUS_RUNNING,
    SALTUS_FINISHED,
    SALTUS_STOPPED,
    SALTUS_ZENO,
    SALTUS_FAILED
} saltus_run_status;

/* The columns of the event log. They are valid during the callback, which may read the simulation but not change it. */
typedef void (*saltus_event_callback)(void* user, double t, const char* kind, const char* name, const char* from,
                                      const char* to);

/* `options` is NULL, or a list that ends in NULL. "e=0.5" replaces a parameter, an initial value or an input,
 * "run.method=rk4" a key of [run], and "no-jit" selects the interpreter.
 * On an error the result is NULL, and `message`, unless that is NULL, gets up to `size` bytes of the cause. */
SALTUS_API saltus_code saltus_load(const char* path, const char* const* options, saltus_scenario** scenario,
                                   char* message, size_t size);
SALTUS_API saltus_code saltus_load_text(const char* text, const char* const* options, saltus_scenario** scenario,
                                        char* message, size_t size);
SALTUS_API void saltus_free_scenario(saltus_scenario* scenario);

SALTUS_API size_t saltus_variable_count(const saltus_scenario* scenario);
/* NULL past the last one. */
SALTUS_API const char* saltus_variable_name(const saltus_scenario* scenario, size_t index);

SALTUS_API saltus_code saltus_start(const saltus_scenario* scenario, saltus_simulation** simulation);
SALTUS_API void saltus_free_simulation(saltus_simulation* simulation);

/* The cause of the last code on this simulation that was not SALTUS_OK. */
SALTUS_API const char* saltus_message(const saltus_simulation* simulation);

/* Advances to t, or to the stop time. Unless `max_events` is 0, it returns early after the instant that brings this
 * call's events to that many: with 1, it advances to the next event. */
SALTUS_API saltus_code saltus_advance_to(saltus_simulation* simulation, double t, uint64_t max_events);
SALTUS_API double saltus_time(const saltus_simulation* simulation);
SALTUS_API saltus_run_status saltus_status(const saltus_simulation* simulation);

SALTUS_API saltus_code saltus_index(saltus_simulation* simulation, const char* name, size_t* index);
SALTUS_API saltus_code saltus_get(saltus_simulation* simulation, size_t index, double* value);
SALTUS_API saltus_code saltus_set(saltus_simulation* simulation, size_t index, double value);
/* A measure so far, or NaN while it has no value. */
SALTUS_API saltus_code saltus_measure(saltus_simulation* simulation, const char* name, double* value);
/* When a requirement was first broken, or NaN if it has not been. */
SALTUS_API saltus_code saltus_violation(saltus_simulation* simulation, const char* name, double* t);
/* A NULL automaton is "main". The text is valid until the next call of this function. */
SALTUS_API saltus_code saltus_mode(saltus_simulation* simulation, const char* automaton, const char** mode);
SALTUS_API saltus_code saltus_on_event(saltus_simulation* simulation, saltus_event_callback callback, void* user);

/* The bytes are valid until the next call of this function. Copy them to keep them. */
SALTUS_API saltus_code saltus_save(saltus_simulation* simulation, const void** bytes, size_t* size);
SALTUS_API saltus_code saltus_restore(saltus_simulation* simulation, const void* bytes, size_t size);

#ifdef __cplusplus
}
#endif

#endif
