/* A program's start-up code now leaves its constructors to glibc. Before 2.34, glibc ran only what it was given. */

typedef void Constructor(int count, char** arguments, char** environment);

extern Constructor* const __init_array_start[];
extern Constructor* const __init_array_end[];

int __real___libc_start_main(void* program, int count, char** arguments, Constructor* init, void* fini,
                             void* loader_fini, void* stack_end);

static void construct(int count, char** arguments, char** environment) {
    for (Constructor* const* each = __init_array_start; each != __init_array_end; ++each)
        (*each)(count, arguments, environment);
}

/* Given a function, a new glibc also calls that and no other. */
int __wrap___libc_start_main(void* program, int count, char** arguments, Constructor* init, void* fini,
                             void* loader_fini, void* stack_end) {
    (void)init;
    return __real___libc_start_main(program, count, arguments, construct, fini, loader_fini, stack_end);
}
