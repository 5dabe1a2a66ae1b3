#pragma once

#include "hybrid/automaton/structure.hpp"
#include "saltus/model.hpp"

namespace saltus::detail {

/// What a ModelBuilder has been told. Once built, a copy of it is the code of the model.
struct Draft {
    struct Mode {
        std::string name;
        Flow flow;
    };

    struct Group {
        std::string name;
        std::vector<Mode> modes;
    };

    struct Jump {
        std::string name;
        int automaton = 0;
        std::vector<Trigger> triggers;
        std::vector<Guard> guards;
        Vector times;
        std::vector<std::string> from;
        std::string to;
        std::string zeno;
        Test test;
        Reset reset;
        bool stop = false;
    };

    std::vector<Variable> variables;
    Vector initial;
    Flow flow;
    std::vector<Group> automata{{"main", {}}};
    int current = 0;
    std::vector<Jump> transitions;
};

/// Equations that call the draft's callables, and find every derivative by differences.
std::unique_ptr<Equations> make_callable_equations(const Draft& draft, const Structure& model, Workplace& workplace);

}  // namespace saltus::detail
