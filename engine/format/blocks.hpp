#pragma once

#include <span>
#include <string_view>

namespace saltus::detail {

constexpr std::string_view block_prefix = "blocks.";

/// A component that ships inside Saltus. Its text is a file of the folder `blocks`.
struct ShippedBlock {
    std::string_view name;  ///< With the prefix.
    std::string_view text;
};

std::span<const ShippedBlock> shipped_blocks();

/// Throws Error if there is none of that name.
const ShippedBlock& find_block(std::string_view name);

}  // namespace saltus::detail
