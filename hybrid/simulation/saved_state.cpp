#include "hybrid/simulation/saved_state.hpp"

#include "hybrid/simulation/saved_state_1.hpp"

namespace saltus::detail {

namespace {

struct Header {
    std::array<char, 6> magic{'S', 'A', 'L', 'T', 'U', 'S'};
    std::uint16_t format = 2;
    std::uint64_t model = 0;
    std::uint64_t options = 0;

    void persist(Archive& archive) { archive(magic, format, model, options); }
};

// The stop time is left out, so that a run can be restored into a longer one.
Header header_of(const Simulator& simulator) {
    const Settings& settings = simulator.settings();
    const std::string options =
        concat(settings.method_name(), ' ', settings.automatic ? 1 : 0, settings.locator->name,
               static_cast<int>(settings.rule), settings.order, ' ', settings.start, ' ', settings.step, ' ',
               settings.tolerance.absolute, ' ', settings.tolerance.relative);
    return {.model = simulator.model().fingerprint, .options = Fingerprint().add(options).value()};
}

// A later release may list other fields, or compile the same text to other arrays.
std::uint64_t layout_of(const Structure& model) {
    Fingerprint layout;
    layout.add(concat(Simulator::layout_of_fields, ' ', model.size(), ' ', model.initial.held.size()));
    for (const Surface& surface : model.surfaces) layout.add(surface.name);
    return layout.value();
}

void load(Simulator& simulator, std::span<const std::uint8_t> saved) {
    constexpr std::size_t least_size = 32;  // the header and the checksum
    const Header expected = header_of(simulator);
    if (saved.size() < least_size || !std::equal(expected.magic.begin(), expected.magic.end(), saved.begin()))
        throw Error("these bytes are not a saved Saltus state");
    const auto body = saved.first(saved.size() - sizeof(std::uint64_t));
    std::uint64_t checksum = 0;
    Archive(saved.subspan(body.size()))(checksum);
    Archive archive(body);
    Header header;
    archive(header);
    if (header.format > expected.format)
        throw Error(concat("the state was saved in format ", header.format, ", by a newer Saltus"));
    Archive::require(checksum == Fingerprint().add(body).value());
    if (header.model != expected.model) throw Error("the state was saved from a different model");
    if (header.options != expected.options)
        throw Error("the state was saved with a different start, method, locator, controller, step or tolerance");
    Archive::require(header.format > 0);
    if (header.format == 1) return simulator.resume(read_format_1(archive, simulator.model(), simulator.settings()));
    std::uint64_t layout = 0;
    RunRecord record(simulator.model());
    archive(layout, record);
    if (layout != layout_of(simulator.model())) return simulator.resume(record);
    archive(simulator);
    Archive::require(archive.exhausted());
}

}  // namespace

std::vector<std::uint8_t> save_state(Simulator& simulator) {
    std::vector<std::uint8_t> bytes;
    Archive archive(bytes);
    Header header = header_of(simulator);
    std::uint64_t layout = layout_of(simulator.model());
    RunRecord record = simulator.record();
    archive(header, layout, record, simulator);
    std::uint64_t checksum = Fingerprint().add(bytes).value();
    archive(checksum);
    return bytes;
}

void restore_state(Simulator& simulator, std::span<const std::uint8_t> saved) {
    const std::vector<std::uint8_t> before = save_state(simulator);
    try {
        load(simulator, saved);
    } catch (const Error&) {
        load(simulator, before);
        throw;
    }
}

}  // namespace saltus::detail
