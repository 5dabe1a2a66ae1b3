#pragma once

#include <memory>
#include <optional>

#include "engine/format/parser.hpp"
#include "engine/text/csv_table.hpp"
#include "engine/text/source.hpp"
#include "hybrid/automaton/structure.hpp"

// A scenario file as it is written: its shape is checked and its expressions are parsed, but no name is resolved.
// Every list is in file order.

namespace saltus::detail {

struct Word {
    std::string text;
    Place place;
};

struct Formula {
    std::string text;
    std::vector<Token> tokens;
    Place place;
    std::string flag{};              ///< If it came from outside the file: how, for messages.
    std::vector<Formula> entries{};  ///< Of an array of TOML, which has no tokens.
};

/// A name, or a path with indices such as "x[i in 1:n]".
struct Key : Word {
    std::shared_ptr<const Formula> path{};  ///< Null for a plain name.

    /// Whether it ends in no indices.
    bool is_whole() const { return !path || path->tokens.back().kind != Token::Kind::index; }
    /// What it starts with.
    const std::string& head() const { return path ? path->tokens.front().text : text; }
};

struct Entry {
    Key name;
    Formula formula;
};

struct UnknownSpec {
    Key name;
    std::optional<Formula> guess;
    Formula zero;
    bool complements = false;  ///< It and `zero` are both zero or more, and one of them is zero.
};

struct InputSpec {
    Key name;
    std::optional<Formula> value;  ///< Absent for a recorded signal.
    Word file;
    Word column;
    Word time;
    bool linear = false;

    // Document gives one of these.
    Recording recording{};
    std::string_view data{};

    /// Whether each entry of an array reads the column of its own name.
    bool has_column_for_each() const { return name.path && column.place == name.place; }
};

/// The equations of one mode, or those common to all.
struct Block {
    std::vector<Entry> flow;
    std::vector<Entry> define;
    std::vector<UnknownSpec> algebraic;
};

struct ModeSpec {
    Word name;
    Block block;
};

struct AutomatonSpec {
    Word name;
    std::optional<Word> initial;
    std::vector<ModeSpec> modes;
};

struct TransitionSpec {
    Place place;
    int automaton = 0;
    std::string name;
    Trigger trigger = Trigger::when;
    bool on_edge = false;  ///< It is `becomes`, and not plain `when`.
    Formula argument;      ///< Of the trigger.
    std::optional<Formula> offset;
    std::optional<Formula> loop_names;
    std::vector<Word> from;
    std::optional<Word> to;
    std::optional<Word> zeno;
    std::optional<Formula> test;
    std::vector<Entry> reset;
    bool stop = false;
};

struct InertiaSpec {
    Place place;
    std::optional<Formula> loop_names{};
    std::vector<Formula> of{};
    Formula mass{};
};

/// A contact or a joint.
struct ConstraintSpec {
    Key name;
    bool is_joint = false;
    std::optional<Formula> loop_names{};
    std::vector<Word> modes{};
    std::optional<Formula> level{};  ///< Its `gap` or its `zero`.
    std::optional<Formula> normal{};
    std::optional<Formula> restitution{};
    std::optional<Formula> slip{};
    std::optional<Formula> friction{};
    std::optional<Formula> static_friction{};
};

struct TableauSpec {
    Place place;
    std::vector<std::vector<Formula>> a;
    std::vector<Formula> b;
    std::vector<Formula> c;
};

struct FunctionSpec {
    Word name;
    std::vector<std::string> arguments;
    Formula body;
};

enum class Between { linear, hold, cubic };

struct TableSpec {
    Word name;
    std::vector<Formula> axes{};
    std::optional<Formula> values{};
    Word file{};
    Grid grid{};  ///< Document reads it from the file.
    Between between = Between::linear;
    bool extrapolates = false;
};

struct Spec;

struct PartSpec {
    Key name;
    Word component{};
    std::optional<Word> initial{};
    std::vector<Entry> given{};

    // Document finds these.
    const Spec* spec = nullptr;
    const Spec* declared_in = nullptr;  ///< Null for a component that is a file of its own.
};

struct MeasureSpec {
    Key name;
    Measure::Kind kind = Measure::Kind::max;
    Formula of{};  ///< That of a count has only its text.
    std::optional<Formula> from{};
    std::optional<Formula> to{};
};

struct AboutSpec {
    Key name;
    std::string unit{};
    std::string text{};
    std::optional<Formula> nominal{};
    std::optional<Formula> min{};
    std::optional<Formula> max{};
};

/// A file, or a component that is declared in one.
struct Spec {
    Source source;  ///< Of a file.
    Word name;      ///< Of a declared component.
    std::string title;
    std::string description;
    std::vector<Entry> parameters;
    std::vector<Entry> states;
    std::vector<InputSpec> inputs;
    Block common;
    std::vector<Entry> history;
    std::vector<AutomatonSpec> automata;  ///< "main" is first.
    std::vector<TransitionSpec> transitions;
    std::vector<InertiaSpec> inertia;
    std::vector<ConstraintSpec> constraints;
    std::vector<FunctionSpec> functions;
    std::vector<TableSpec> tables;
    std::vector<Spec> components;
    std::vector<PartSpec> parts;
    std::vector<MeasureSpec> measures;
    std::vector<Entry> requirements;
    std::vector<AboutSpec> about;
    Place run_place;
    std::vector<Entry> run;  ///< For keys that hold a name, the formula has its text and no tokens.
    std::optional<TableauSpec> tableau;
    std::optional<std::vector<Word>> columns;
    std::vector<Entry> exact_values;
    std::optional<Formula> exact_events;
};

/// Throws Error with all that is wrong. `file` goes into every Place.
Spec read_spec(Source source, int file = 0);

/// The key of each Trigger.
constexpr std::array<std::string_view, 7> trigger_keys{"when", "rises", "falls", "crosses", "at", "every", "after"};

/// The key of each Measure::Kind.
constexpr std::array<std::string_view, 8> measure_keys{"max",      "min",   "mean", "rms",
                                                       "integral", "first", "last", "count"};

/// Gives a key's text its tokens. A fault is reported, and gives null.
std::shared_ptr<const Formula> parse_path(Diagnostics& diagnostics, Formula path);

/// Reports a fault in a formula at the byte where it is.
void report(Diagnostics& diagnostics, const Formula& formula, const ExpressionError& error);

}  // namespace saltus::detail
