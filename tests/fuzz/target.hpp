#pragma once

#include "engine/scenario/compile.hpp"
#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

/// Each target defines this. It may throw Error, and nothing else.
void try_input(const std::string& bytes);

/// A few legs, in pieces, with every variable read.
inline void run_briefly(Simulator& simulator) {
    for (int piece = 0; piece < 6 && simulator.advance(infinity, {.events = 20, .legs = 10}) == Status::running;
         ++piece)
        simulator.read();
}

}  // namespace saltus::detail

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
    try {
        saltus::detail::try_input({bytes, bytes + size});
    } catch (const saltus::Error&) {
        return 0;
    }
    return 0;
}
