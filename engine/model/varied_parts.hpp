#pragma once

#include "engine/codegen/series_table.hpp"

namespace saltus::detail {

class Code;

/// What LocalVariedEquations runs. Threads share it.
struct VariedParts {
    PartTable table;
    std::vector<PartTable::Part> surfaces;
    SeriesTable series;
    std::vector<std::vector<int>> reads;
};

/// Nothing if there is no room.
std::optional<VariedParts> make_varied_parts(const Code& code, Graph& copy, int slots);

std::unique_ptr<LocalVariedEquations> make_local_varied_equations(const VariedParts& parts, int order);

}  // namespace saltus::detail
