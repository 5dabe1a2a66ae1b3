#pragma once

#include "hybrid/motion/settings.hpp"

namespace saltus::detail {

/// Throws OptionError.
Settings make_settings(const Options& options);

/// Lower case, with '-' for '_'.
std::string canonical_name(std::string_view name);

}  // namespace saltus::detail
