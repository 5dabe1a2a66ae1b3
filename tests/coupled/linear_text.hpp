#pragma once

#include "tests/coupled/system.hpp"

namespace saltus::detail::coupled {

/// Appends coefficient * factor to a sum, as one would write it by hand.
void add_product(std::string& sum, double coefficient, const std::string& factor);

/// Empty if every coefficient is zero.
std::string linear_text(const Linear& linear, const std::vector<std::string>& variables, double frequency);

}  // namespace saltus::detail::coupled
