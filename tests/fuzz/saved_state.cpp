// The input is a list of changes to a real saved state. The checksum is put right, or nothing would get past it.

#include "hybrid/simulation/saved_state.hpp"

#include "tests/fuzz/target.hpp"

void saltus::detail::try_input(const std::string& bytes) {
    static const auto document = parse_document({"fuzz", R"toml(
        states = { h = 0.01, v = 0, x = 1 }
        flow = { h = "v", v = "-10", x = "0.1 * delay(x, 0.05) - 4 * sign(x)" }
        modes = { a = {}, b = {} }
        transitions = [{ when = "h <= 0", reset = { v = "-0.3 * v" } }, { every = 0.2, to = "b" }, { at = [0.5, 0.7] }]
        run = { stop = 1, rtol = 1e-4 })toml"},
                                                std::nullopt);
    static const Compiled compiled = compile(document);
    if (bytes.empty()) return;
    const auto byte = [&](std::size_t at) { return static_cast<std::uint8_t>(bytes[at]); };
    Options options = compiled.options;
    options.method = std::array{"auto", "bdf", "nprk34", "rosenbrock4"}[byte(0) % 4];
    options.locator = std::array{"alpha", "mid-euler"}[byte(0) / 4 % 2];
    Simulator simulator(compiled.model, make_settings(options));
    static std::array<std::vector<std::uint8_t>, 32> originals;
    std::vector<std::uint8_t>& original = originals[byte(0) % 32];
    if (original.empty()) {
        simulator.advance(0.01 * (byte(0) % 32));
        original = save_state(simulator);
    }
    std::vector<std::uint8_t> saved(original.begin(), original.end() - sizeof(std::uint64_t));
    for (std::size_t at = 1; at + 2 < bytes.size(); at += 3)
        saved[(byte(at) * 256U + byte(at + 1)) % saved.size()] = byte(at + 2);
    std::uint64_t checksum = Fingerprint().add(saved).value();
    Archive{saved}(checksum);
    restore_state(simulator, saved);
    simulator.advance(infinity, {.events = 2, .legs = 2});
    simulator.read();
}
