#pragma once

#include <optional>

#include "engine/expression/parser.hpp"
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
    std::string flag{};  ///< If it came from outside the file: how, for messages.
};

struct Entry {
    Word name;
    Formula formula;
};

struct UnknownSpec {
    Word name;
    std::optional<Formula> guess;
    Formula zero;
};

struct InputSpec {
    Word name;
    std::optional<Formula> value;  ///< Absent for a recorded signal.
    Word file;
    Word column;
    Word time;
    bool linear = false;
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
    std::vector<Formula> arguments;  ///< Of the trigger. For `every`, the period and then the offset.
    std::vector<Word> from;
    std::optional<Word> to;
    std::optional<Word> zeno;
    std::optional<Formula> test;
    std::vector<Entry> reset;
    bool stop = false;
};

struct TableauSpec {
    Place place;
    std::vector<std::vector<Formula>> a;
    std::vector<Formula> b;
    std::vector<Formula> c;
};

struct Spec {
    Source source;
    std::string title;
    std::string description;
    std::vector<Entry> parameters;
    std::vector<Entry> states;
    std::vector<InputSpec> inputs;
    Block common;
    std::vector<Entry> history;
    std::vector<AutomatonSpec> automata;  ///< "main" is first.
    std::vector<TransitionSpec> transitions;
    Place run_place;
    std::vector<Entry> run;  ///< For keys that hold a name, the formula has its text and no tokens.
    std::optional<TableauSpec> tableau;
    std::optional<std::vector<Word>> columns;
    std::vector<Entry> exact_values;
    std::optional<std::vector<Formula>> exact_events;
};

/// Throws Error with all that is wrong.
Spec read_spec(Source source);

/// The key of each Trigger.
constexpr std::array<std::string_view, 7> trigger_keys{"when", "rises", "falls", "crosses", "at", "every", "after"};

/// Reports a fault in a formula at the byte where it is.
void report(Diagnostics& diagnostics, const Formula& formula, const ExpressionError& error);

}  // namespace saltus::detail
