#pragma once

#include <map>
#include <unordered_map>

#include "engine/expression/graph.hpp"
#include "engine/format/spec.hpp"

namespace saltus::detail {

struct Symbol {
    enum class Kind { parameter, state, unknown, input, definition };

    Kind kind = Kind::parameter;
    Place place;
    int node = 0;
    int setup_node = 0;  ///< Of a parameter: its value before the run, for initial values and options.
    bool is_condition = false;
    int automaton = none;      ///< Set if only some modes of that automaton define it...
    std::vector<int> modes{};  ///< ...and these are the modes, in order.
};

/// Tests of a side. They take almost_one for zero.
inline Term is_positive(Term side) { return call(Op::less_equal, side.number(1), side); }
inline Term is_negative(Term side) { return call(Op::less_equal, side, side.number(-1)); }

/// A model under construction: its graph, its names, and its slots and surfaces.
class PartialModel {
public:
    explicit PartialModel(const Spec& scenario) : spec(scenario), diagnostics(scenario.source) {}

    const Spec& spec;
    Diagnostics diagnostics;
    Graph graph;
    Structure model;
    std::unordered_map<std::string, Symbol> symbols;

    /// The automata and their modes that `mode` or `automaton.mode` can mean, in file order.
    std::unordered_map<std::string, std::vector<std::pair<int, int>>> modes_by_path;

    int line = 0;  ///< Of the formula that is being lowered.

    std::vector<int> initial_y;  ///< Nodes, to be evaluated before a run.
    std::vector<int> initial_held;
    std::vector<int> surface_nodes;

    /// What reading an entry of `held` makes necessary: these surfaces, and the expressions that they are made of.
    struct Upkeep {
        std::vector<int> surfaces;
        std::vector<int> inputs;
    };
    std::unordered_map<int, Upkeep> upkeep;  ///< By the node that loads the entry.
    std::vector<int> always_needed;          ///< Loads that resets make, at times that cannot be foreseen.

    /// Reports a name that is taken or that no expression could use, and returns null.
    Symbol* declare(const Word& name, Symbol::Kind kind);

    int add_slot(Term initial);
    Term held(int slot, int traits = on_events) { return graph.load(Array::held, slot, traits); }

    /// A value from before the run, in a form that the run can read.
    Term at_run_time(Term setup_value) {
        return setup_value.is_constant() ? setup_value : held(add_slot(setup_value), 0);
    }

    Term in_mode(int automaton, int mode) {
        return call(Op::equal, held(model.automata[automaton].slot), graph.constant(mode));
    }
    Term in_any(int automaton, const std::vector<int>& modes);

    /// The index of a mode, or none.
    int find_mode(int automaton, const std::string& name) const;

    /// The frozen sign of a - b, for a use that makes these jumps. `wanted_side` is the sign on which a guard holds,
    /// or 0 if that is not known.
    Term side(Term a, Term b, std::string_view name, int jumps, std::optional<int> wanted_side = {});

    /// floor(u), or ceil(u), frozen in the same way.
    Term stair(Term u, bool upward, std::string_view name);

    int crossing_surface(Term expression, std::string_view name, int wanted_side);

    /// A state at an earlier time. `before_start` gives its history at that time.
    Term delayed(int state, Term lag, std::string_view name, const std::function<Term(Term)>& before_start);

private:
    int add_surface(Term expression, Surface::Kind kind, std::string_view name, int slot = none);
    Term side_load(int surface) { return held(model.surfaces[surface].slot, on_events | on_sides); }

    std::map<std::pair<int, Surface::Kind>, int> surface_of_;  // by expression
    std::map<std::pair<int, int>, int> delay_of_;              // by state and lag
};

}  // namespace saltus::detail
