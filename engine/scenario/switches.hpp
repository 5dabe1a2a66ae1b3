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
    int firings = 0;           ///< In a reset that draws, the node that counts how often it has.
    bool is_trigger = false;   ///< It is the condition of `when`.
    bool in_contact = false;  ///< It is a reset, read as the law of a lasting contact. Only moving corners are located.
    bool is_measured = false;  ///< It only watches the run, and its reader sees to rounding errors.
    bool is_two_way = false;   ///< Both sides of its comparisons matter, as under `not`.
};

/// Makes the corners and jumps of one piece of an expression, as surfaces or by value.
struct Switches {
    PartialModel& partial;
    const Context& context;
    Scalar piece;

    /// The sign of a - b, for a use that makes these jumps and holds on the side `wanted`.
    Term side(Term a, Term b, int jumps = 0, int wanted = 0) const;
    /// `low` where a < b, and `high` elsewhere. A NaN in either is passed on, not hidden by the choice.
    Term choose(Term a, Term b, Term low, Term high) const;
    /// floor(u) or ceil(u).
    Term stair(Term u, bool upward) const;
    /// How many breakpoints are at or below x.
    Term rank(Term x, const TableAxis& axis, bool jumps) const;

    /// For the surfaces that it makes.
    std::string name() const;

private:
    bool locates(Term value) const { return context.located && (value.has(moving) || !context.in_contact); }
    Term rank_by_halves(Term x, std::span<const double> breakpoints, int below, bool jumps) const;
    Term time_doubt(Term value) const;
};

}  // namespace saltus::detail
