#pragma once

#include <string>

namespace saltus::detail {

/// So many colours can be told apart. The last is grey.
constexpr int palette_size = 7;

/// They repeat past the last.
std::string palette_colour(int number);
/// `heat` is from 0 to 1.
std::string heat_colour(double heat);

}  // namespace saltus::detail
