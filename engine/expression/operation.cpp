#include "engine/expression/operation.hpp"

#include <algorithm>
#include <array>

#include "engine/expression/draws.hpp"

namespace saltus::detail {

namespace {

double entry_of_column(double index, double operand) {
    const auto& column = *std::bit_cast<const std::vector<double>*>(operand);
    if (std::isnan(index)) return index;
    return column[static_cast<std::size_t>(std::clamp(index, 0.0, static_cast<double>(column.size() - 1)))];
}

double rank_in_column(double x, double operand) {
    const auto& column = *std::bit_cast<const std::vector<double>*>(operand);
    return std::isnan(x) ? x : static_cast<double>(std::ranges::upper_bound(column, x) - column.begin());
}

}  // namespace

std::span<const LibraryFunction> library_functions() {
    static constexpr std::array<LibraryFunction, 25> table{{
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
        {"asinh", Op::asinh, ::asinh, nullptr},
        {"acosh", Op::acosh, ::acosh, nullptr},
        {"atanh", Op::atanh, ::atanh, nullptr},
        {"expm1", Op::expm1, ::expm1, nullptr},
        {"log1p", Op::log1p, ::log1p, nullptr},
        {"erf", Op::erf, ::erf, nullptr},
        {"cbrt", Op::cbrt, ::cbrt, nullptr},
        {"atan2", Op::atan2, nullptr, ::atan2},
        {"entry", Op::entry, nullptr, entry_of_column},
        {"rank", Op::rank, nullptr, rank_in_column},
        {"draw", Op::draw, nullptr, draw_from},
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
