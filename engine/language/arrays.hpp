#pragma once

// The operations on arrays, each written out in operations on numbers.

#include "engine/language/site.hpp"

namespace saltus::detail {

using MakeEntry = std::function<Scalar(const Site&, std::span<const Scalar>)>;

/// One array of several that have one shape.
ArrayValue stacked(const Site& site, std::span<const ArrayValue> rows);

/// A number stands for an array full of it. With `tells_entries`, each node knows which entry it is for.
ArrayValue entry_by_entry(const Site& site, std::span<const ArrayValue> operands, const MakeEntry& make,
                          bool tells_entries = false);

/// Any operator of two operands.
ArrayValue operate(const Site& site, std::string_view symbol, ArrayValue a, ArrayValue b);

/// sum, prod, min or max of several values, entry by entry. With "all", their conjunction.
ArrayValue reduce(const Site& site, std::string_view function, std::span<const ArrayValue> values);
/// The same of the entries of one.
Scalar reduce_entries(const Site& site, std::string_view function, std::span<const Scalar> entries);

/// length, norm, transpose, dot, cross or solve.
ArrayValue array_function(const Site& site, std::string_view function, std::span<const ArrayValue> arguments);

}  // namespace saltus::detail
