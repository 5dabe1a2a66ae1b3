#pragma once

#include "tests/coupled/spelling.hpp"
#include "tests/coupled/system.hpp"

namespace saltus::detail::coupled {

/// A scenario's text, with what is needed to read its states back.
struct Written {
    std::string text;
    std::vector<std::string> names;
    Spelling spelling;
};

/// Lays out a scenario. Callers write in the system's own units, and it applies the spelling's units, order and run.
class ScenarioWriter {
public:
    ScenarioWriter(const std::vector<Variable>& states, Spelling spelling);

    /// An expression for a state.
    std::string state(int index) const;

    /// The expression in brackets, or the name of a new definition of it.
    std::string named(const std::string& name, const std::string& expression);

    /// An entry of a reset.
    std::string assignment(int index, const std::string& value) const;

    void add_flow(int index, const std::string& rate);
    void add_unknown(const std::string& name, double guess, const std::string& zero);
    void add_history(int index, const std::string& value);
    void add_transition(const std::string& keys);

    /// Adds an automaton whose two modes follow the sign of `surface`. Returns an expression with a value for each.
    std::string by_mode(const std::string& name, const std::string& surface, const std::string& above,
                        const std::string& below);

    Written finish(double stop) const;

private:
    Units units(int index) const { return index == spelling_.units.state ? spelling_.units : Units{}; }
    std::string in_order(std::vector<std::string> parts) const;

    Spelling spelling_;
    std::vector<std::string> names_;
    std::string states_;
    std::string definitions_;
    std::string flows_;
    std::string unknowns_;
    std::string histories_;
    std::vector<std::string> transitions_;
    std::vector<std::string> automata_;
};

}  // namespace saltus::detail::coupled
