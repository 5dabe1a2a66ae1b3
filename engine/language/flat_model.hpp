#pragma once

#include "engine/format/document.hpp"
#include "engine/language/scalars.hpp"

// A scenario with its arrays, loops, functions and parts written out: every variable is one number, under the name that
// it has outside the file. Each list has the file's own entries first, and then those of each part.

namespace saltus::detail {

/// What a user changes without editing the file. Values are expressions of parameters, or names.
struct Overrides {
    using List = std::vector<std::pair<std::string, std::string>>;

    List set{};  ///< Parameters, initial values and constant inputs.
    List run{};  ///< Keys of [run].

    /// Names that are left open, to be given for each run by Compiled::bind. They start with these values.
    std::vector<std::pair<std::string, double>> varied{};
    bool varies_by_offsets = false;  ///< Those values are added to their formulas, and do not replace them.
    bool numbers_runs = false;       ///< The number of the run, for the draws, is left open too. It comes after those.
    bool is_exported = false;        ///< A tableau may depend on them, and Runnable::bind checks what loading would.
    std::set<std::string>
        ramped{};  ///< Constant inputs that get a rate in the next slot, and its start in the one after.
    bool native = true;
    std::optional<ButcherTableau> tableau{};

    /// "name=value", "run.key=value" or "no-jit". Throws Error for any other form.
    void add(std::string_view option);
    /// `set`, `run` and `native` in that form.
    std::vector<std::string> as_options() const;
};

struct FlatEntry {
    Word name;
    Scalar value = none;
    int part = 0;  ///< Its rank among the parts. The file itself has 0.
};

struct FlatInput : FlatEntry {
    const Recording* recording = nullptr;  ///< In place of a value.
};

/// The equations of one mode, or those common to all.
struct FlatBlock {
    std::vector<FlatEntry> flow;
    std::vector<FlatEntry> define;
    std::vector<FlatEntry> algebraic;
    std::vector<FlatEntry> guesses;
    std::set<std::string> diodes;  ///< The unknowns that have `complements`.
};

struct FlatAutomaton {
    std::string name;
    std::string prefix;  ///< The path of its part, and a point.
    const AutomatonSpec* spec;
    const Word* initial;
    std::vector<FlatBlock> modes;

    bool is_main() const { return spec->name.text == "main"; }
};

struct FlatTransition {
    const TransitionSpec* spec;
    std::string name;
    int automaton = 0;
    std::vector<Scalar> arguments{};  ///< Of the trigger. For `every`, the period and then the offset.
    Scalar test = none;
    std::vector<FlatEntry> reset{};
    bool rearms = false;  ///< It follows a `becomes`, and notes that its condition has changed.
};

struct FlatInertia {
    Place place;
    std::vector<Scalar> velocities{};
    std::vector<Scalar> masses{};  ///< The diagonal, or all the rows.
};

struct FlatConstraint {
    const ConstraintSpec* spec;
    std::string name;
    Scalar level = none;  ///< Or the normal force.
    Scalar restitution = none;
    Scalar friction = none;
    Scalar static_friction = none;
    std::vector<Scalar> slips{};
    std::vector<Word> modes{};          ///< With the path of its part.
    std::vector<std::string> forces{};  ///< The names of its force and of its friction.
};

struct FlatTable {
    const TableSpec* spec;
    std::vector<Vector> axes;
    std::vector<Scalar> values{};  ///< Empty if they are the numbers of the spec's grid.
};

struct FlatMeasure {
    Word name;
    Measure::Kind kind;  ///< A requirement is `always` here, whatever it reads.
    Scalar value = none;
    Scalar from = none;
    Scalar to = none;
    std::vector<int> transitions{};
    std::vector<int> contacts{};
};

struct FlatAbout {
    std::string unit;
    std::string text;
    double nominal = 1;
    Scalar min = none;
    Scalar max = none;
};

/// A key of [run]: a number, or else a name.
struct FlatOption {
    Place place;
    Scalar value = none;
    std::string word{};
};

struct FlatModel {
    ScalarPool pool;
    std::deque<Formula> formulas;      ///< Those that no file has.
    std::deque<Recording> recordings;  ///< Those of the entries of arrays.
    std::deque<std::string> paths;     ///< Of the parts.

    std::vector<FlatEntry> parameters;
    std::vector<FlatEntry> states;
    std::vector<FlatInput> inputs;
    FlatBlock common;
    std::vector<FlatEntry> history;
    std::vector<FlatAutomaton> automata;  ///< "main" is first.
    std::vector<FlatTransition> transitions;
    std::vector<FlatInertia> inertia;
    std::vector<FlatConstraint> constraints;
    std::vector<FlatTable> tables;
    std::vector<FlatMeasure> measures;
    std::unordered_map<std::string, FlatAbout> about;
    std::set<std::string> sizes;         ///< The parameters on which sizes or indices depend.
    std::set<std::string> built_in;      ///< And those of breakpoints and nominal sizes, which cannot be varied either.
    std::set<std::string> behind_zeros;  ///< Those of the zeros that products have left out.
    bool draws = false;

    std::map<std::string, FlatOption> run;
    std::vector<std::vector<Scalar>> tableau;  ///< The rows of a, then b, then c.
    std::vector<FlatEntry> exact_values;
    std::vector<Scalar> exact_events;

    /// Visits the common equations, then those of each mode.
    void for_each_block(const std::function<void(const FlatBlock&)>& visit) const;
    /// The names that can be set or varied, entry by entry.
    std::vector<std::string> settable_names() const;
};

/// Throws Error with all that is wrong. The result points into the document.
std::unique_ptr<FlatModel> flatten(const Document& document, const Overrides& overrides);

}  // namespace saltus::detail
