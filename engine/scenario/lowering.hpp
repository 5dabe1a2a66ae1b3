#pragma once

#include "engine/scenario/switches.hpp"

namespace saltus::detail {

/// Resolves an expression's names and adds it to the graph. A fault is reported, and gives the value 1.
Value lower(PartialModel& partial, Scalar formula, const Context& context);

inline Term lower_number(PartialModel& partial, Scalar formula, const Context& context) {
    return lower(partial, formula, context).term;
}
Term lower_condition(PartialModel& partial, Scalar formula, const Context& context);

/// An expression of parameters. If it is a constant, it must have a value.
Term lower_setup(PartialModel& partial, Scalar formula, bool may_be_infinite = false);

}  // namespace saltus::detail
