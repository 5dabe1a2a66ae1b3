#pragma once

#include "engine/codegen/series_table.hpp"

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
    std::optional<SeriesTable> series;    ///< Of the flows.
    std::optional<SeriesTable> formulas;  ///< Of the entries that Roots::expanded has, list by list...
    std::vector<int> first_formulas;      ///< ...each from here on.
};

/// In steps of tapes. Entries that share so much that they need more are better evaluated together.
inline std::int64_t room_for_parts(const Graph& graph) { return 200 * std::int64_t{graph.size()}; }

/// Nothing if there is no room.
std::optional<Parts> split_into_parts(const Code& code);

std::unique_ptr<LocalEquations> make_local_equations(const Code& code, int order);

}  // namespace saltus::detail
