#pragma once

#include "engine/scenario/partial_model.hpp"

namespace saltus::detail {

/// Where a formula stands, which decides what it may use and how its corners are treated.
struct Context {
    enum class Reach { parameters, time, everything };

    Reach reach = Reach::everything;
    bool located = true;  ///< Corners become surfaces. Otherwise they are judged by value, as in a reset.
    int automaton = none;
    std::vector<int> modes{};  ///< Those of that automaton in which it applies; all if empty.
    int time = none;           ///< A node that stands for t.
    bool is_trigger = false;   ///< It is the condition of `when`.
    bool in_contact = false;  ///< It is a reset, read as the law of a lasting contact. Only moving corners are located.
};

struct Value {
    Term term;
    bool is_condition = false;
};

/// Resolves a formula's names and adds it to the graph. A fault is reported, and gives the value 1.
Value lower(PartialModel& partial, const Formula& formula, const Context& context);

inline Term lower_number(PartialModel& partial, const Formula& formula, const Context& context) {
    return lower(partial, formula, context).term;
}
Term lower_condition(PartialModel& partial, const Formula& formula, const Context& context);

/// An expression of parameters. If it is a constant, it must be finite.
Term lower_setup(PartialModel& partial, const Formula& formula);

/// Appends to a message about an unknown name the nearest known one.
std::string suggest_symbol(const PartialModel& partial, std::string_view name, std::optional<Symbol::Kind> kind = {});

}  // namespace saltus::detail
