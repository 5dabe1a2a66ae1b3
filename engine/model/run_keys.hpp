#pragma once

#include <span>
#include <string_view>

#include "saltus/options.hpp"

namespace saltus::detail {

/// A key of [run] that holds a number or a name. The file, the flags and Python all go by this table.
struct RunKey {
    std::string_view name;
    std::string_view help;
    void (*set_number)(Options&, double) = nullptr;
    std::string Options::*word = nullptr;
};

std::span<const RunKey> run_keys();
const RunKey* find_run_key(std::string_view name);

}  // namespace saltus::detail
