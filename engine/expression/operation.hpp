#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "hybrid/support/real.hpp"

namespace saltus::detail {

/// Truth values are 0 and 1. `minimum` and `maximum` give their second operand if either is NaN, as x86 does.
enum class Op : std::uint8_t {
    constant,
    load,
    // One operand.
    negate,
    sqrt,
    abs,
    floor,
    ceil,
    rough_log2,
    rough_exp2,
    sin,
    cos,
    tan,
    asin,
    acos,
    atan,
    sinh,
    cosh,
    tanh,
    exp,
    log,
    log10,
    asinh,
    acosh,
    atanh,
    expm1,
    log1p,
    erf,
    cbrt,
    delay,
    delay_rate,
    // Two.
    atan2,
    entry,  ///< Entry a of the column b, or its first or last one if there is no such entry.
    rank,   ///< How many entries of the column b are at most a.
    draw,
    pow,
    hypot,
    add,
    subtract,
    multiply,
    divide,
    minimum,
    maximum,
    clip,  ///< a, but zero where b <= a < 0. Only its having a value depends on b.
    less,
    less_equal,
    equal,
    both,
    either,
    // Three. The fused ones are a * b + c, a * b - c and c - a * b, with one rounding.
    select,
    multiply_add,
    multiply_subtract,
    subtract_product,
};

constexpr int operand_count(Op op) {
    return op <= Op::load ? 0 : (op <= Op::delay_rate ? 1 : (op <= Op::either ? 2 : 3));
}

/// The arrays that compiled code reads and writes, in the order of its arguments.
enum class Array : std::uint8_t { y, held, auxiliary, out, scratch };

/// The first entries of `scratch` pass what is not an array.
namespace passed {
constexpr int time = 0;
constexpr int time_auxiliary = 1;
constexpr int past = 2;
constexpr int end = 3;
}  // namespace passed

/// A column of a table as an operand. Its address passes for a number, so that every kind of program can carry it.
inline double as_operand(const std::vector<double>& column) { return std::bit_cast<double>(&column); }

/// A function that machine code calls.
struct LibraryFunction {
    const char* name;
    Op op;
    double (*unary)(double);
    double (*binary)(double, double);

    /// Whether it is a smooth function of the C library, which expressions can call by its name.
    bool is_offered() const { return op < Op::entry || op > Op::draw; }
};

std::span<const LibraryFunction> library_functions();

/// Null unless the operation is a call.
const LibraryFunction* library_function(Op op);

/// Any operation but the leaves and the delays.
inline double apply(Op op, double a, double b, double c) {
    switch (op) {
        case Op::negate: return -a;
        case Op::sqrt: return std::sqrt(a);
        case Op::abs: return std::abs(a);
        case Op::floor: return std::floor(a);
        case Op::ceil: return std::ceil(a);
        case Op::rough_log2: return rough_log2(a);
        case Op::rough_exp2: return rough_exp2(a);
        case Op::add: return a + b;
        case Op::subtract: return a - b;
        case Op::multiply: return a * b;
        case Op::divide: return a / b;
        case Op::minimum:
        case Op::both: return a < b ? a : b;
        case Op::maximum:
        case Op::either: return a > b ? a : b;
        case Op::clip: return a < 0 && !(a < b) ? 0 : a;
        case Op::less: return a < b ? 1 : 0;
        case Op::less_equal: return a <= b ? 1 : 0;
        case Op::equal: return a == b ? 1 : 0;
        case Op::select: return a != 0 ? b : c;
        case Op::multiply_add: return std::fma(a, b, c);
        case Op::multiply_subtract: return std::fma(a, b, -c);
        case Op::subtract_product: return std::fma(-a, b, c);
        default: return operand_count(op) == 1 ? library_function(op)->unary(a) : library_function(op)->binary(a, b);
    }
}

}  // namespace saltus::detail
