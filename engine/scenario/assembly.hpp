#pragma once

#include "engine/scenario/compile.hpp"
#include "engine/scenario/roles.hpp"
#include "engine/scenario/variants.hpp"

namespace saltus::detail {

/// Builds a model's variables, equations and transitions in that order.
class Assembly {
public:
    Assembly(PartialModel& partial, const Document& document, const Overrides& overrides)
        : partial_(partial), spec_(document.spec), document_(document), overrides_(overrides) {}

    void add_variables();
    void add_equations();
    void add_transitions();

    Roots roots;
    std::vector<Variants> flows;
    std::vector<int> conditions;  ///< Of the transitions.

private:
    void check_limits();
    void add_automata();
    void read_overrides();
    void add_parameters();
    void add_states();
    void add_unknowns();
    void add_inputs();
    void add_definitions(const std::vector<Variants>& definitions);
    void add_variable(const Word& name, Variable::Kind kind, Variable::Store store, int index);
    bool require_state(const Word& name, const char* use);
    void check_algebraic_structure();
    int mode_of(int automaton, const Word& name);
    void add_transition(const TransitionSpec& spec);
    void add_contact_law(int index);
    void add_times(const TransitionSpec& spec, Transition& transition);
    void add_reset(const TransitionSpec& spec, const Context& context, Transition& transition);

    /// The formula of a parameter, a state or an input, unless it is overridden.
    const Formula& formula_for(const Word& name, const Formula& in_file) const;
    Term setup_value(const Word& name, const Formula& in_file);

    PartialModel& partial_;
    const Spec& spec_;
    const Document& document_;
    const Overrides& overrides_;
    std::unordered_map<std::string, Formula> replaced_;
    std::vector<Variants> unknowns_;
    std::vector<Use> uses_;
};

/// Parses text that came from outside the file. A fault is reported, and gives the value 1.
Formula outside_formula(Diagnostics& diagnostics, const std::string& text, std::string flag);

/// Warns of what is legal but probably not meant.
void warn_of_slips(PartialModel& partial, const Assembly& assembly);

}  // namespace saltus::detail
