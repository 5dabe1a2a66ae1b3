#pragma once

#include <span>
#include <string_view>

namespace saltus::detail {

struct Builtin {
    enum class Kind { of_numbers, of_arrays, draw };

    std::string_view name;
    int arguments;
    Kind kind = Kind::of_numbers;
};

std::span<const Builtin> builtins();
const Builtin* find_builtin(std::string_view name);

/// An operator, or a function of numbers, on values that are known as the file loads. Truth values are 0 and 1.
double apply_builtin(std::string_view word, std::span<const double> values);

}  // namespace saltus::detail
