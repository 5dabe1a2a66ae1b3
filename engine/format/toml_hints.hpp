#pragma once

#include "engine/text/source.hpp"

namespace saltus::detail {

/// For the slips that people make most: how to mend the line at which TOML parsing failed. Otherwise empty.
std::string mend_toml(const Source& source, Place place);

/// The first line with a dotted key deep enough to exhaust the TOML parser's stack, or line 0.
Place too_deep_key(const Source& source);

}  // namespace saltus::detail
