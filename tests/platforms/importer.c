/* A small Co-Simulation importer for FMI 2 and 3, which builds for Linux and for Windows.

   usage: importer BINARY RESOURCES VERSION TOKEN STEP STEPS [REFERENCE=VALUE | REFERENCE]...

   It sets the variables that have a value, and prints the others after each step. It does all of that twice, unloading
   the binary in between. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

enum { binary = 1, resources, version, token, step, steps, variables };
enum { status_error = 3, longest = 4096 };

static const double tolerance = 1e-11;
static int word_count;
static char** words;
static void* library;
static bool is_third;

static void require(bool holds, const char* what) {
    if (holds) return;
    fprintf(stderr, "failed: %s\n", what);
    exit(1);
}

typedef void Function(void);

#ifdef _WIN32
static void load(void) {
    wchar_t path[longest];
    MultiByteToWideChar(CP_UTF8, 0, words[binary], -1, path, longest);
    library = LoadLibraryW(path);
    require(library != NULL, "LoadLibrary");
}
static void unload(void) { FreeLibrary(library); }
static Function* look_up(const char* name) { return (Function*)GetProcAddress(library, name); }
#else
static void load(void) {
    library = dlopen(words[binary], RTLD_NOW);
    require(library != NULL, dlerror());
}
static void unload(void) { dlclose(library); }
static Function* look_up(const char* name) { return (Function*)dlsym(library, name); }
#endif

static Function* find(const char* name) {
    Function* function = look_up(name);
    require(function != NULL, name);
    return function;
}

#define CALL(Result, name, parameters, ...) ((Result(*) parameters)find(#name))(__VA_ARGS__)
#define CHECK(name, parameters, ...) require(CALL(int, name, parameters, __VA_ARGS__) == 0, #name)

static void log3(void* environment, int status, const char* category, const char* message) {
    (void)environment;
    fprintf(stderr, "%d %s: %s\n", status, category, message);
}

static void log2_(void* environment, const char* name, int status, const char* category, const char* message, ...) {
    (void)name;
    log3(environment, status, category, message);
}

static void* instantiate(void) {
    static void* callbacks[] = {(void*)log2_, (void*)calloc, (void*)free, NULL, NULL};
    if (is_third)
        return CALL(void*, fmi3InstantiateCoSimulation,
                    (char*, char*, char*, bool, bool, bool, bool, void*, size_t, void*, void*, void*), "test",
                    words[token], words[resources], false, true, false, false, NULL, 0, NULL, (void*)log3, NULL);
    return CALL(void*, fmi2Instantiate, (char*, int, char*, char*, void*, int, int), "test", 1, words[token],
                words[resources], callbacks, 0, 1);
}

/* Calls a getter or a setter, and returns its status. */
static int exchange(void* fmu, const char* name3, const char* name2, unsigned reference, double* value) {
    if (is_third)
        return ((int (*)(void*, unsigned*, size_t, double*, size_t))find(name3))(fmu, &reference, 1, value, 1);
    return ((int (*)(void*, unsigned*, size_t, double*))find(name2))(fmu, &reference, 1, value);
}

static void initialize(void* fmu) {
    for (int k = variables; k < word_count; ++k) {
        unsigned reference = 0;
        double value = 0;
        if (sscanf(words[k], "%u=%lf", &reference, &value) == 2)
            require(exchange(fmu, "fmi3SetFloat64", "fmi2SetReal", reference, &value) == 0, words[k]);
    }
    if (is_third) {
        CHECK(fmi3EnterInitializationMode, (void*, bool, double, double, bool, double), fmu, true, tolerance, 0, 0, 0);
        CHECK(fmi3ExitInitializationMode, (void*), fmu);
    } else {
        CHECK(fmi2SetupExperiment, (void*, int, double, double, int, double), fmu, 1, tolerance, 0, 0, 0);
        CHECK(fmi2EnterInitializationMode, (void*), fmu);
        CHECK(fmi2ExitInitializationMode, (void*), fmu);
    }
}

static void advance(void* fmu, double from, double length) {
    bool flags[3];
    double reached = 0;
    if (is_third)
        CHECK(fmi3DoStep, (void*, double, double, bool, bool*, bool*, bool*, double*), fmu, from, length, true, flags,
              flags + 1, flags + 2, &reached);
    else CHECK(fmi2DoStep, (void*, double, double, int), fmu, from, length, 1);
}

static void print_row(void* fmu) {
    for (int k = variables; k < word_count; ++k) {
        double value = 0;
        if (strchr(words[k], '=') != NULL) continue;
        require(exchange(fmu, "fmi3GetFloat64", "fmi2GetReal", atoi(words[k]), &value) == 0, words[k]);
        printf("%.17g ", value);
    }
    printf("\n");
}

static void simulate(void) {
    is_third = atoi(words[version]) == 3;
    load();
    void* fmu = instantiate();
    require(fmu != NULL, "instantiating");
    initialize(fmu);
    for (int k = 0; k < atoi(words[steps]); ++k) {
        advance(fmu, k * atof(words[step]), atof(words[step]));
        print_row(fmu);
    }
    /* Inside the FMU this is an exception, so its unwinder has to work. */
    double value = 0;
    require(exchange(fmu, "fmi3GetFloat64", "fmi2GetReal", 1U << 30U, &value) == status_error, "a bad reference");
    if (is_third) CALL(void, fmi3FreeInstance, (void*), fmu);
    else CALL(void, fmi2FreeInstance, (void*), fmu);
    unload();
}

#ifdef _WIN32
static DWORD WINAPI simulate_in_thread(void* unused) {
    (void)unused;
    simulate();
    return 0;
}

int wmain(int count, wchar_t** wide) {
    require(count >= variables, "too few arguments");
    word_count = count;
    words = calloc(count, sizeof *words);
    for (int k = 0; k < count; ++k)
        WideCharToMultiByte(CP_UTF8, 0, wide[k], -1, words[k] = malloc(longest), longest, NULL, NULL);
    /* A thread that outlives the binary, with the megabyte of stack that is usual there. */
    HANDLE thread = CreateThread(NULL, 1 << 20, simulate_in_thread, NULL, STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    require(thread != NULL && WaitForSingleObject(thread, INFINITE) == WAIT_OBJECT_0, "the thread");
    simulate();
    return 0;
}
#else
int main(int count, char** arguments) {
    require(count >= variables, "too few arguments");
    word_count = count;
    words = arguments;
    simulate();
    simulate();
    return 0;
}
#endif
