// The input is a list of changes to a real saved state.

#include "tests/fuzz/target.hpp"
#include "tests/hybrid/altered_states.hpp"

void saltus::detail::try_input(const std::string& bytes) {
    if (bytes.empty()) return;
    const auto byte = [&](std::size_t at) { return static_cast<std::uint8_t>(bytes[at]); };
    static std::array<std::unique_ptr<AlteredStates>, AlteredStates::kinds> all;
    const int kind = byte(0) % AlteredStates::kinds;
    if (!all[kind]) all[kind] = std::make_unique<AlteredStates>(kind);
    std::vector<std::uint8_t> state = all[kind]->original();
    for (std::size_t at = 1; at + 2 < bytes.size(); at += 3)
        state[(byte(at) * 256U + byte(at + 1)) % state.size()] = byte(at + 2);
    all[kind]->go_on_from(state);
}
