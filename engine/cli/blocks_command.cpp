#include "engine/cli/commands.hpp"
#include "engine/format/blocks.hpp"
#include "engine/output/text_table.hpp"

namespace saltus::detail {

namespace {

std::string written_out(const Formula& formula) {
    if (!formula.tokens.empty()) return formula.text;
    std::vector<std::string> entries;
    std::ranges::transform(formula.entries, std::back_inserter(entries), written_out);
    return concat('[', joined(entries), ']');
}

/// What a block offers is what its [about] describes. The rest is its own affair.
std::string describe_block(const ShippedBlock& block) {
    const Spec spec = read_spec({std::string(block.name), std::string(block.text)});
    std::vector<std::vector<std::string>> rows;
    for (const AboutSpec& about : spec.about) {
        std::vector<std::string> row{"output", about.name.text, about.text};
        const auto note = [&](const char* kind, const Key& key, const Formula& value) {
            if (key.head() == about.name.text) row = {kind, concat(key.head(), " = ", written_out(value)), about.text};
        };
        for (const Entry& entry : spec.parameters) note("parameter", entry.name, entry.formula);
        // Every block's output is y. Where that is a state, it is listed with its initial value.
        for (const Entry& entry : spec.states)
            note(about.name.text == "y" ? "output" : "state", entry.name, entry.formula);
        for (const InputSpec& input : spec.inputs)
            if (input.value) note("input", input.name, *input.value);
        if (!about.text.empty()) rows.push_back(row);
    }
    return concat(block.name, ": ", spec.title, '\n', aligned(rows, "", "  "));
}

}  // namespace

int blocks_command(const std::string& name) {
    std::vector<std::string> texts;
    if (name.empty()) std::ranges::transform(shipped_blocks(), std::back_inserter(texts), describe_block);
    else texts.emplace_back(find_block(name.starts_with(block_prefix) ? name : concat(block_prefix, name)).text);
    print(joined(texts, "\n"));
    return exit_ok;
}

}  // namespace saltus::detail
