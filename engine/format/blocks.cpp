#include "engine/format/blocks.hpp"

#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

std::span<const ShippedBlock> shipped_blocks() {
    // CMake wraps each file in a string literal.
    static constexpr std::array table{
#include "blocks.inc"
    };
    return table;
}

const ShippedBlock& find_block(std::string_view name) {
    for (const ShippedBlock& block : shipped_blocks())
        if (block.name == name) return block;
    throw Error(concat("there is no block ", in_quotes(name), suggest_or_list(name, names_of(shipped_blocks()))));
}

}  // namespace saltus::detail
