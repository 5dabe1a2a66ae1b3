#pragma once

#include <map>
#include <unordered_map>

#include "engine/expression/graph.hpp"
#include "engine/language/flat_model.hpp"
#include "engine/model/table_axis.hpp"

namespace saltus::detail {

struct Symbol {
    enum class Kind { parameter, state, unknown, input, definition, measure };

    Kind kind = Kind::parameter;
    Place place;
    int node = 0;
    int entry = 0;       ///< Of a state or an unknown: the load of its place in y or `held`.
    double scale = 1;    ///< Its value over that entry.
    int setup_node = 0;  ///< Of a parameter: its value before the run, for initial values and options.
    bool is_condition = false;
    int automaton = none;      ///< Set if only some modes of that automaton define it...
    std::vector<int> modes{};  ///< ...and these are the modes, in order.
};

struct Value {
    Term term;
    bool is_condition = false;
};

/// What is known of the reads of the past, by the nodes that stand for them.
struct PastValues {
    struct Read {
        int entry;
        int lag;
    };
    struct History {
        Scalar formula;
        double scale;
        bool is_read = false;
    };
    /// An unknown that has the value of another at a time before the start.
    struct StandIn {
        Read read;
        int node;
        int is_before_start;
        std::string name;
    };

    std::unordered_map<int, Read> reads;
    std::unordered_map<int, History> histories;  ///< By the entry.
    std::vector<StandIn> stand_ins;
    std::map<int, int> mirrors;  ///< For an expression that may be a blend of branches, the unknown that equals it.
};

/// Tests of a side. They take almost_one for zero.
inline Term is_positive(Term side) { return call(Op::less_equal, side.number(1), side); }
inline Term is_negative(Term side) { return call(Op::less_equal, side, side.number(-1)); }

/// A model under construction: its graph, its names, and its slots and surfaces.
class PartialModel {
public:
    PartialModel(const FlatModel& scenario, Diagnostics& faults, TableData& data)
        : flat(scenario), pool(flat.pool), diagnostics(faults), tables(data) {}

    const FlatModel& flat;
    const ScalarPool& pool;
    Diagnostics& diagnostics;
    TableData& tables;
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
        const TableAxis* axis = nullptr;  ///< Of a table's stair.
    };
    std::unordered_map<int, Upkeep> upkeep;  ///< By the node that loads the entry.
    std::vector<int> always_needed;          ///< Loads that resets make, at times that cannot be foreseen.

    /// The values of the expressions that several formulas share, by the expression and then the way it was read.
    std::unordered_map<Scalar, std::vector<std::pair<std::string, Value>>> shared_values;
    std::vector<std::optional<TableValues>> table_values;  ///< For each of the FlatModel's.
    /// Conditions on parameters that would be errors if those were known, each with its message.
    std::vector<std::pair<int, std::string>> open_faults;
    int run_number = 0;                           ///< The node of a sweep's run, before the run...
    int run_number_slot = 0;                      ///< ...and the node that resets read it from, once there is one.
    std::unordered_map<int, int> velocities;      ///< For the entries of y that have inertia, their bodies.
    std::unordered_map<int, std::string> forces;  ///< Their names, by their slots.

    PastValues past;
    /// For the comparisons in measures, what `find_surface` gave in the model itself.
    std::unordered_map<Scalar, std::pair<int, int>> measured_surfaces;
    const PartialModel* observes = nullptr;  ///< That model, if this one only has its measures.

    /// The user's t.
    Term time() { return model.is_backward ? -graph.time() : graph.time(); }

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

    /// The surface of that sign if there is one, and -1 if it has the opposite sign.
    std::pair<int, int> find_surface(Term difference) const;

    /// floor(u), or ceil(u), frozen in the same way.
    Term stair(Term u, bool upward, std::string_view name);

    /// The whole number near u that `stair` keeps, or with an axis, the cell that u is in.
    Term nearest(Term u, std::string_view name, const TableAxis* axis = nullptr);

    /// A gap or a margin.
    int constraint_surface(Term expression, Surface::Kind kind, std::string_view name, int constraint);

    int crossing_surface(Term expression, std::string_view name, int wanted_side);

    /// An entry of y or `held` at an earlier time. `before_start` gives its history there, and is told when that is in
    /// use.
    Term delayed(Term entry, Term lag, std::string_view name, const std::function<Term(Term)>& before_start);

private:
    int add_surface(Term expression, Surface::Kind kind, std::string_view name, int slot = none);
    Term side_load(int surface) { return held(model.surfaces[surface].slot, on_events | on_sides); }

    std::map<std::pair<int, Surface::Kind>, int> surface_of_;  // by expression
    std::map<std::pair<int, int>, int> delay_of_;              // by entry and lag
    std::map<std::pair<int, const TableAxis*>, int> stair_of_;
};

}  // namespace saltus::detail
