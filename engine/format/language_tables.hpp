#pragma once

#include "engine/format/toml_values.hpp"

namespace saltus::detail {

/// Reads [functions], [tables], [parts], [measures], [require] or [about]. False if the item is none of them.
bool read_language_item(TomlValues& values, const Item& item, Spec& spec);

}  // namespace saltus::detail
