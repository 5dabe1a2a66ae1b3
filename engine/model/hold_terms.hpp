#pragma once

#include "engine/codegen/series_table.hpp"

namespace saltus::detail {

class Code;

/// What the series of a held flow need beside the flow itself: LocalEquations::gradient, impulse and
/// bound_derivative, for one degree.
struct HoldTerms {
    struct Entries {
        int first = 0;
        std::vector<int> states;
    };

    std::optional<SeriesTable> series;  ///< Nothing if there is no room.
    std::vector<Entries> gradients;
    std::map<std::array<int, 2>, Entries> impulses;  ///< By transition and surface.
    PartTable table;
    std::vector<PartTable::Part> bounds;
};

/// `held` are the nodes of the surfaces, or with `has_impulses` those of their rates. `bounds` are the values of their
/// derivatives along the flow, and then the radii.
HoldTerms find_hold_terms(const Code& code, Graph& graph, const std::vector<int>& held, const std::vector<int>& bounds,
                          bool has_impulses);

}  // namespace saltus::detail
