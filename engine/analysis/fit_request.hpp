#pragma once

#include "engine/scenario/compile.hpp"

namespace saltus::detail {

/// A parameter, an initial value or a constant input that a fit may change. An array stands for its entries.
struct FreeName {
    std::string name;
    double low = -infinity;
    double high = infinity;
};

struct FitData {
    Vector t;                        ///< In any order, and a time may repeat.
    std::vector<std::string> names;  ///< Of variables.
    std::vector<Vector> columns;     ///< One for each name, as long as `t`. A missing sample is NaN.
    std::string file{};              ///< These two are for messages, if the data are from a file.
    std::vector<int> lines{};
    std::vector<std::string> warnings{};

    /// "data.csv:12", or "row 11 of the data".
    std::string place(int row) const;
};

/// From `a,b=LOW:HIGH`, where either bound may be left out. Throws Error.
std::vector<FreeName> parse_free_names(std::string_view list);

/// The columns of a CSV file that are named for the scenario's results. Throws Error.
FitData read_fit_data(const std::string& path, const Structure& model);

}  // namespace saltus::detail
