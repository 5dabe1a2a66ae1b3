#pragma once

#include <functional>

#include "tests/coupled/verdict.hpp"

namespace saltus::detail::coupled {

/// Runs one trial for each seed, and fails the test case for each that is not right.
///
/// SALTUS_TRIALS sets the number of seeds, and has the counts printed. SALTUS_FIRST_SEED sets the first seed.
/// SALTUS_KEEP names a folder that gets each failing scenario, as FAMILY_SEED.toml.
void check_family(const std::string& family, const std::function<Verdict(Dice&)>& trial);

}  // namespace saltus::detail::coupled
