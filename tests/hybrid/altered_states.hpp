#pragma once

#include "engine/scenario/compile.hpp"
#include "hybrid/simulation/saved_state.hpp"

namespace saltus::detail {

/// Adds the checksum to a state that has none.
inline std::vector<std::uint8_t> sealed(std::vector<std::uint8_t> state) {
    std::uint64_t checksum = Fingerprint().add(state).value();
    Archive{state}(checksum);
    return state;
}

/// Takes the checksum off. A state whose layout is then changed looks as if another release had saved it.
inline std::vector<std::uint8_t> unsealed(std::vector<std::uint8_t> state, bool changes_layout) {
    constexpr std::size_t place_of_layout = 24;
    state.resize(state.size() - sizeof(std::uint64_t));
    if (changes_layout) state[place_of_layout] ^= 1U;
    return state;
}

/// Saved states of a run that has a little of everything, for altering. The checksum is put right afterwards, or
/// nothing would get past it.
class AlteredStates {
public:
    static constexpr int kinds = 32;

    /// Each kind has its own time, and they take turns at the methods, the locators and the two ways to load.
    explicit AlteredStates(int kind) : simulator_(compiled().model, settings_of(kind)) {
        simulator_.advance(0.01 * kind);
        original_ = unsealed(save_state(simulator_), kind % 3 == 2);
    }

    const std::vector<std::uint8_t>& original() const { return original_; }

    /// Throws Error if the state is refused.
    void go_on_from(std::vector<std::uint8_t> state) {
        restore_state(simulator_, sealed(std::move(state)));
        simulator_.advance(infinity, {.events = 2, .legs = 2});
        simulator_.read();
    }

private:
    static const Compiled& compiled() {
        static const auto document = parse_document({"altered", R"toml(
            states = { h = 0.01, v = 0, x = 1 }
            flow = { h = "v", v = "-10", x = "0.1 * delay(x, 0.05) - 4 * sign(x)" }
            modes = { a = {}, b = {} }
            transitions = [{ when = "h <= 0", reset.v = "-0.3 * v" }, { every = 0.2, to = "b" }, { at = [0.5, 0.7] }]
            run = { stop = 1, rtol = 1e-4 })toml"},
                                                    std::nullopt);
        static const Compiled once = compile(document);
        return once;
    }

    static Settings settings_of(int kind) {
        Options options = compiled().options;
        options.method = std::array{"auto", "bdf", "nprk34", "rosenbrock4"}[kind % 4];
        options.locator = std::array{"alpha", "mid-euler"}[kind / 4 % 2];
        return make_settings(options);
    }

    Simulator simulator_;
    std::vector<std::uint8_t> original_;
};

}  // namespace saltus::detail
