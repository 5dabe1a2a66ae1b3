#pragma once

#include <functional>
#include <string>
#include <vector>

namespace saltus::detail {

/// Columns of numbers from a CSV file, as spreadsheets and instruments write it.
struct NumberTable {
    std::vector<std::string> names;  ///< As they were asked for.
    std::vector<std::vector<double>> columns;
    std::vector<int> lines;  ///< Where each row is in the file.
};

/// Reads the named columns and ignores the others. Throws Error, naming the row and the cause.
/// With `has_gaps`, a value that is missing from any but the first is NaN.
NumberTable read_columns(std::string_view text, const std::string& file, const std::vector<std::string>& names,
                         bool has_gaps = false);

/// Reads every column, and each must have one of the allowed names.
NumberTable read_all_columns(std::string_view text, const std::string& file, const std::vector<std::string>& allowed);

/// Measurements against time.
struct SampleTable {
    NumberTable table;                 ///< `t` comes first. A missing sample is NaN.
    std::vector<std::string> ignored;  ///< The other columns, as the file has them.
};

/// Reads `t`, and the columns that have one of the known names. A cell that is empty, or says NaN or NA, is missing.
SampleTable read_samples(std::string_view text, const std::string& file, const std::vector<std::string>& known);

/// Values over one or two axes, with a row for each point of the first.
struct Grid {
    std::vector<std::vector<double>> axes;
    std::vector<double> values;
};

/// Two columns under a header, or the second axis along the first row and the first axis down the first column.
Grid read_grid(std::string_view text, const std::string& file);

}  // namespace saltus::detail
