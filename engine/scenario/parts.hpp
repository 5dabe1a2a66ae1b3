#pragma once

#include <optional>

#include "engine/codegen/part_table.hpp"
#include "engine/expression/series_rules.hpp"
#include "hybrid/automaton/local_equations.hpp"

namespace saltus::detail {

class Code;

/// A model's functions with a part for each entry, for LocalEquations. Threads share it.
struct Parts {
    using Part = PartTable::Part;
    struct OfSurface {
        Part slope;
        Part rate_slope;
        Part rate_spread;
        Part spread;
        Part bound;
        bool is_affine = false;
    };

    PartTable table;
    std::vector<Part> flows;
    std::vector<Part> logic;
    std::vector<OfSurface> surfaces;
    std::vector<std::vector<int>> transition_reads;

    /// A flow is a weighted sum of *atoms*: states, time, and nodes that are not linear in those. The weights stay
    /// fixed between events. Most of a large model is such sums, so only the rest is expanded node by node.
    struct Series {
        /// Gives the flow, then the weights, then the values of `inputs`.
        Part start;
        // Three lists that follow one another in `lists`.
        int atoms = 0;   ///< As rows.
        int inputs = 0;  ///< The rows of all that the other nodes need, but for the states.
        int nodes = 0;   ///< Those that move, and are no loads.
        int end = 0;
    };
    std::vector<int> lists;
    std::vector<Series> series;
    std::optional<SeriesRules> rules;
    std::vector<int> row_of_node;  ///< The states come first, and then time.
    int rows = 0;
    int most_results = 0;
};

/// Nothing if the entries share so much that their tapes together would be far longer than the whole.
std::optional<Parts> split_into_parts(const Code& code);

std::unique_ptr<LocalEquations> make_local_equations(const Parts& parts, int order);

}  // namespace saltus::detail
