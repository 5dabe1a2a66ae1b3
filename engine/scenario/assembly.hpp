#pragma once

#include "engine/scenario/compile.hpp"
#include "engine/scenario/roles.hpp"
#include "engine/scenario/variants.hpp"

namespace saltus::detail {

/// Builds a model's variables, equations and transitions in that order.
class Assembly {
public:
    Assembly(PartialModel& partial, const Overrides& overrides);

    void add_variables();
    void add_equations();
    void add_transitions();

    Roots roots;
    std::vector<Variants> flows;
    std::vector<int> conditions;                                                 ///< Of the transitions.
    std::unordered_map<std::string_view, std::pair<Scalar, Term>> setup_values;  ///< Of the names that [about] has.

private:
    void add_automata();
    void add_parameters();
    void add_states();
    void add_unknowns();
    void add_inputs();
    void add_forces();
    /// Gives a force, or an unknown of a Network, a slot. Returns the node that reads it.
    int add_solved(const std::string& name, Term initial);
    void add_constraints();
    void add_definitions(const std::vector<Variants>& definitions);
    void add_variable(const Word& name, Variable::Kind kind, Variable::Store store, int index);
    /// Gives a state or an unknown the next entry of y, and returns that.
    int add_to_y(const Word& name, Term initial, int traits);
    void check_algebraic_structure();
    int mode_of(int automaton, const Word& name);
    void add_transition(const FlatTransition& flat);
    void add_rearming(const FlatTransition& flat);
    Term add_guard(const FlatTransition& flat, Context context, Transition& transition);
    void add_contact_law(int index);
    void add_times(const FlatTransition& flat, Transition& transition);
    void add_reset(const FlatTransition& flat, Context context, Transition& transition);
    /// A slot that events change, and that is no variable.
    Term add_unnamed_slot(double initial);
    Term setup_value(const FlatEntry& entry);

    PartialModel& partial_;
    const FlatModel& flat_;
    std::unordered_map<std::string_view, int> varied_;
    bool varies_by_offsets_;
    bool is_exported_;
    std::set<std::string> ramped_;
    std::vector<Variants> unknowns_;
    std::vector<Variants> network_;  // in their place, if one has `complements`
    std::vector<Use> uses_;
    std::vector<int> firings_;  // for each transition, the node that counts them for its draws
    // Of the last `becomes`: its condition, and the slot that says whether that held when last looked at.
    Term edge_condition_;
    Term edge_latch_;
};

/// Warns of what is legal but probably not meant.
void warn_of_slips(PartialModel& partial, const Assembly& assembly);

}  // namespace saltus::detail
