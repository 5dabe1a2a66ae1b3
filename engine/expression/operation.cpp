#include "engine/expression/operation.hpp"

#include <array>

namespace saltus::detail {

std::span<const LibraryFunction> library_functions() {
    static constexpr std::array<LibraryFunction, 16> table{{
        {"sin", Op::sin, ::sin, nullptr},
        {"cos", Op::cos, ::cos, nullptr},
        {"tan", Op::tan, ::tan, nullptr},
        {"asin", Op::asin, ::asin, nullptr},
        {"acos", Op::acos, ::acos, nullptr},
        {"atan", Op::atan, ::atan, nullptr},
        {"sinh", Op::sinh, ::sinh, nullptr},
        {"cosh", Op::cosh, ::cosh, nullptr},
        {"tanh", Op::tanh, ::tanh, nullptr},
        {"exp", Op::exp, ::exp, nullptr},
        {"log", Op::log, ::log, nullptr},
        {"log10", Op::log10, ::log10, nullptr},
        {"cbrt", Op::cbrt, ::cbrt, nullptr},
        {"atan2", Op::atan2, nullptr, ::atan2},
        {"pow", Op::pow, nullptr, ::pow},
        {"hypot", Op::hypot, nullptr, ::hypot},
    }};
    return table;
}

const LibraryFunction* library_function(Op op) {
    const int from_sin = static_cast<int>(op) - static_cast<int>(Op::sin);
    if (op >= Op::sin && op <= Op::cbrt) return &library_functions()[from_sin];
    return op >= Op::atan2 && op <= Op::hypot ? &library_functions()[from_sin - 2] : nullptr;
}

}  // namespace saltus::detail
