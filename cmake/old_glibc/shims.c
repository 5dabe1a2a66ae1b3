/* What glibc has gained since 2.28, and that we or the static C++ library call. For x86-64 Linux. These are hidden, so
   a host never sees them. */
#define _GNU_SOURCE
/* These would rename the functions. */
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* "There may be other threads" is always a safe answer. */
char __libc_single_threaded = 0;

int stat(const char* path, struct stat* status) { return (int)syscall(SYS_stat, path, status); }
int lstat(const char* path, struct stat* status) { return (int)syscall(SYS_lstat, path, status); }
int fstat(int file, struct stat* status) { return (int)syscall(SYS_fstat, file, status); }
int fstat64(int file, struct stat64* status) { return (int)syscall(SYS_fstat, file, status); }

uint32_t arc4random(void) {
    uint32_t value = 0;
    if (getentropy(&value, sizeof value) != 0) abort();
    return value;
}

/* A condition variable waits by the calendar's clock, so the deadline is moved to that one. */
int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                           const struct timespec* deadline) {
    const long second = 1000000000;
    struct timespec now, end;
    if (clock_gettime(clock, &now) != 0 || clock_gettime(CLOCK_REALTIME, &end) != 0) return EINVAL;
    const long nanoseconds = end.tv_nsec + deadline->tv_nsec - now.tv_nsec + second;
    end.tv_sec += deadline->tv_sec - now.tv_sec + nanoseconds / second - 1;
    end.tv_nsec = nanoseconds % second;
    return pthread_cond_timedwait(condition, mutex, &end);
}

#if __GLIBC_PREREQ(2, 35)

struct Search {
    uintptr_t address;
    void* frames;
};

static int search_object(struct dl_phdr_info* object, size_t size, void* data) {
    (void)size;
    struct Search* search = data;
    int holds_address = 0;
    search->frames = NULL;
    for (int k = 0; k < object->dlpi_phnum; ++k) {
        const Elf64_Phdr* segment = &object->dlpi_phdr[k];
        const uintptr_t start = object->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD && search->address - start < segment->p_memsz) holds_address = 1;
        if (segment->p_type == PT_GNU_EH_FRAME) search->frames = (void*)start;
    }
    return holds_address;
}

/* Its one caller, the unwinder, reads only where the tables for exceptions are. */
int _dl_find_object(void* address, struct dl_find_object* result) {
    struct Search search = {(uintptr_t)address, NULL};
    if (dl_iterate_phdr(search_object, &search) == 0) return -1;
    *result = (struct dl_find_object){.dlfo_eh_frame = search.frames};
    return 0;
}

#endif
