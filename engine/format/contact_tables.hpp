#pragma once

#include "engine/format/toml_values.hpp"

namespace saltus::detail {

/// Reads [[inertia]], [[contacts]] or [[joints]]. False if the item is none of them.
bool read_contact_item(TomlValues& values, const Item& item, Spec& spec);

}  // namespace saltus::detail
