// Counts calls of operator new, for the tests that allow none.

#include <atomic>
#include <cstdlib>
#include <new>

namespace {
std::atomic<long> calls = 0;
}

long allocation_count() { return calls; }

void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
    ++calls;
    return std::malloc(size);
}

void* operator new(std::size_t size) {
    if (void* block = operator new(size, std::nothrow)) return block;
    throw std::bad_alloc();
}

void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }
