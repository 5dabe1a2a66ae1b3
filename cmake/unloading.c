/* libstdc++ sets 72 kB aside for exceptions and never frees them, so a host would lose that much whenever it unloads
   an FMU. Only for a binary that has its own copy of the C++ library. */

#ifndef _WIN32
/* Other C++ libraries lack it. */
__attribute__((weak))
#endif
void free_reserve(void) __asm__("_ZN9__gnu_cxx9__freeresEv");

__attribute__((destructor)) static void unload(void) {
    void (*const function)(void) = free_reserve;
    if (function) function();
}
