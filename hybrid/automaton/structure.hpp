#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "hybrid/automaton/constraints.hpp"
#include "hybrid/automaton/dependencies.hpp"
#include "hybrid/automaton/equations.hpp"

// The immutable part of a model. A run keeps two arrays beside it:
//   y     the states that can flow, then the algebraic unknowns;
//   held  all that changes at events only: modes, the sides of surfaces, counters, inputs, times of clocks.

namespace saltus::detail {

struct Variable {
    enum class Kind { state, algebraic, input, recording, definition };
    enum class Store { y, held, computed };

    std::string name;
    Kind kind = Kind::state;
    Store store = Store::y;
    int index = 0;
    int automaton = none;         ///< Set if only some modes of that automaton define it...
    std::vector<int> modes{};     ///< ...and these are the modes.
    int slot_in_format_1 = none;  ///< For a state in y that saved states of that format have in `held`.
    double scale = 1;             ///< Its value over its entry of y. A power of two, so that no digit is lost.

    /// Whether its value comes from outside, and so is no result.
    bool is_given() const { return kind == Kind::input || kind == Kind::recording; }
};

struct Automaton {
    std::string name;
    std::vector<std::string> modes;  ///< Empty if it has transitions only.
    int slot = 0;                    ///< Where `held` keeps the current mode.
};

/// A scalar function whose sign matters. Its side (-1, 0 or 1) is frozen in `held` between events, and
/// conditions and switching functions read that, never the value. This keeps the flow smooth inside a step.
struct Surface {
    enum class Kind {
        comparison,  ///< In a `when` guard, a switching function, or both.
        crossing,    ///< Of a `rises`, `falls` or `crosses` trigger.
        stair,       ///< u - k for floor(u): keeps the integer k, in `slot`, near u.
        span_end,    ///< A delayed time, less the end of the smooth span of history that it reads...
        span_start,  ///< ...and less its start.
        lag,         ///< Must not become negative.
        gap,         ///< Of a declared contact or joint.
        margin,      ///< How far a declared contact or a diode is from a change. ConstrainedEquations gives its value.
    };

    /// How the model can jump at zero. abs, min, max and clamp add nothing to this, since they are continuous.
    enum Jump : int {
        below = 1,     ///< Between negative values and zero.
        above = 2,     ///< Between zero and positive values.
        as_sign = 4,   ///< Through sign(), which may take any value from -1 to 1 on the surface.
        equality = 8,  ///< Through == or !=, which also jump below and above.
    };

    std::string name;
    Kind kind = Kind::comparison;
    int slot = 0;
    bool moves = true;    ///< False if it depends on held values alone.
    int depth = 0;        ///< How deep it is nested on the sides of other surfaces.
    bool nested = false;  ///< Another surface reads its side.
    int wanted_side = 0;  ///< The side on which its transitions fire, or 0 if both matter.
    int delay = none;
    int jumps = 0;                 ///< A sum of Jump.
    bool is_struck = false;        ///< It is the crossing that triggers what may be an impact.
    bool is_breakpoint = false;    ///< It stands for each breakpoint of a table in turn.
    bool bends_impulse = false;    ///< It is a corner of an impact's reset, so the direction of contact jumps at it.
    bool bends_equations = false;  ///< It reads an unknown, and the algebraic equations read its side.
    std::vector<int> root_laws{};  ///< Those whose base is zero where it is.
    int line = 0;                  ///< Where it is first written, if in a file.
    bool is_solved = false;        ///< It reads a force, or an unknown of a Network.
    int constraint = none;         ///< Of a gap or a margin, unless that is a diode's.
    /// Of a table's stair, whose steps are uneven: where each begins, and then where the last one ends.
    std::span<const double> edges{};

    /// It has no side or role, and is for Contacts or Diodes to watch.
    bool is_of_constraint() const { return kind >= Kind::gap; }

    /// The step of a stair that its argument is on, from its value on this step.
    double step_at(double step, double value) const {
        if (edges.empty()) return step + std::round(value);
        const auto k = static_cast<std::size_t>(std::fmin(std::fmax(step, 0), count(edges) - 2));
        const double argument = std::lerp(edges[k], edges[k + 1], 0.5 + value);
        return static_cast<double>(std::upper_bound(edges.begin() + 1, edges.end() - 1, argument) - edges.begin() - 1);
    }
};

/// A power base^exponent in the flow, with an exponent that may be under 1. Its slope is then infinite at zero.
struct RootLaw {
    static constexpr double not_given = -1e150;  // finite, so that bounds on it are too

    int slot = 0;                 ///< A value in `held` that stands in for the power, unless it is `not_given`.
    std::vector<int> surfaces{};  ///< Those that are zero where its base is.
    bool is_odd = false;          ///< As cbrt is: it has a value for a negative base too.
};

/// In place of a side: comparisons with zero still take it for zero, while sign() gives 1 to rounding error.
constexpr double almost_one = 1 - epsilon / 2;
/// And in place of a side that only == and != take for zero.
constexpr double just_over_one = 1 + epsilon;

/// Why a surface is watched now. Equations::logic adds these up.
enum Role : int {
    guards = 1,     ///< A transition reads it.
    steers = 2,     ///< A flow, a definition or another surface reads it.
    is_corner = 4,  ///< Its side picks a branch by itself, with no other comparison overriding it.
};

enum class Trigger { when, rises, falls, crosses, at, every, after };

struct Transition {
    std::string name;
    int automaton = 0;
    std::vector<int> from;  ///< Any mode if empty.
    int to = none;
    int zeno = none;
    Trigger trigger = Trigger::when;
    std::vector<int> surfaces;    ///< For a crossing, its own comes first.
    std::vector<int> time_slots;  ///< In `held`: the times of `at`, the period and offset, or the duration.
    int lasting_slot = none;      ///< Set to 1 while it sustains contact or sliding, to keep all its surfaces watched.
    bool has_test = false;        ///< An `if` that Equations::allows judges.
    bool resets = false;
    std::vector<int> written;  ///< The entries of y that the reset may change.
    std::vector<int> targets;  ///< Those and the slots of `held`, as inputs.
    std::vector<int> corners;  ///< The surfaces in the reset. They steer the motion while it sustains a contact.
    bool stop = false;
    bool on_edge = false;    ///< It is a `becomes`.
    bool is_silent = false;  ///< It only serves another, and is no event.
    int line = 0;
    std::string label;  ///< The trigger as text, for drawings.

    bool leaves(int mode) const { return from.empty() || contains(from, mode); }
    bool is_crossing() const { return trigger >= Trigger::rises && trigger <= Trigger::crosses; }
    bool can_strike() const { return !is_timed() && !written.empty(); }
    bool is_timed() const { return trigger >= Trigger::at; }
};

/// A recorded input. From `slot` on, `held` has the value at the last corner, the slope, and that corner's time.
struct Recording {
    Vector times;
    Vector values;
    bool linear = false;
    int slot = 0;
};

/// One use of delay(). From `span_slot` on, `held` has the start and end of the span that it reads.
struct Delay {
    int state = 0;    ///< The entry of y that it reads...
    int slot = none;  ///< ...unless it reads this one of `held`.
    int span_slot = 0;
    int start_surface = 0;
    int end_surface = 0;
    int lag_surface = 0;
    int lag_slot = none;      ///< Where `held` has the lag, if that never changes.
    bool steady_lag = false;  ///< The lag changes at events only.
};

/// Stands for the open ends of the first and last span. Finite, so that bounds on it are too.
constexpr double far_time = 1e150;

class MeasuredTerms;

/// A figure that is taken of a whole run, or a requirement on one.
struct Measure {
    enum class Kind { max, min, mean, rms, integral, first, last, count, always, at_end };

    std::string name;
    Kind kind = Kind::max;
    int from_slot = none;  ///< Where `held` has the ends of its window, if they are given.
    int to_slot = none;
    std::vector<int> reads{};  ///< Variables, and past the last of those, measures. For a count, transitions, and past
                               ///< the last of those, contacts.
    std::vector<int>
        surfaces{};          ///< The model's own switches that it has too. Whether each is held is read after those.
    bool may_blend = false;  ///< It has one of those, or tests a mode.

    bool is_integral() const { return kind >= Kind::mean && kind <= Kind::integral; }
    bool is_requirement() const { return kind >= Kind::always; }
};

struct InitialValues {
    Vector y;
    Vector held;
};

struct Structure {
    int states = 0;
    int unknowns = 0;
    int definitions = 0;
    std::vector<std::string> y_names;
    std::vector<Variable> variables;
    std::vector<Automaton> automata;
    std::vector<Surface> surfaces;  ///< Inner ones come before those that read them.
    std::vector<Transition> transitions;
    std::vector<Recording> recordings;
    std::vector<Delay> delays;
    std::vector<RootLaw> root_laws;
    Constraints constraints;
    int tolerance_slot = none;  ///< Where `held` has atol and then rtol, if a power needs them.
    /// For each entry of y, the power p > 1 by which the equations read it near zero, as 2 for q * abs(q). Else 1.
    /// It is empty if there is none.
    Vector flatness;
    std::vector<int> slots_of_equations;  ///< Those that the algebraic equations read, in order.
    std::vector<Measure> measures;        ///< The requirements come last.
    std::vector<int> unnamed_slots;       ///< They change at events as states do, but are no variables.
    bool is_backward = false;             ///< Its time is the negative of the user's.
    InitialValues initial;
    Dependencies dependencies;
    int surfaces_in_format_1 = 0;  ///< Saved states of that format know the first so many, and so many slots.
    int slots_in_format_1 = 0;
    std::uint64_t fingerprint = 0;
    std::function<std::unique_ptr<Equations>(Workplace&)> make_equations;
    std::function<std::unique_ptr<MeasuredTerms>()> make_measured_terms;
    /// The same model for the other direction of time, if there can be one.
    std::function<std::shared_ptr<const Structure>()> reversed;

    int size() const { return states + unknowns; }
    int input_of_slot(int slot) const { return size() + slot; }

    bool equations_read(int slot) const { return std::ranges::binary_search(slots_of_equations, slot); }
    /// Whether some variable is a root of the others, either in the flow or as the solution of an equation.
    bool has_roots() const { return !root_laws.empty() || !flatness.empty(); }

    /// Also marks the surfaces that are struck: a crossing may be an impact if its reset writes what a flow reads.
    void set_dependencies(Dependencies found) {
        dependencies = std::move(found);
        const auto changes_motion = [this](int target) {
            return target < size() || dependencies.flows.is_read(target);
        };
        for (const Transition& transition : transitions)
            if (transition.is_crossing() && std::ranges::any_of(transition.targets, changes_motion))
                surfaces[transition.surfaces.front()].is_struck = true;
    }
};

}  // namespace saltus::detail
