#pragma once

#include "engine/output/output_file.hpp"
#include "hybrid/simulation/recorder.hpp"

namespace saltus::detail {

constexpr std::size_t longest_number = 32;

/// The shortest text that reads back to the same double. NaN, which stands for "not defined", is left empty.
char* write_number(char* out, double value);
std::string csv_number(double value);
/// A comma, and the number.
void append_cell(std::string& row, double value);

/// Quoted where need be. Text that a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv_text(std::string_view text);

/// "d(h)/d(e)".
std::string derivative_column(std::string_view of, std::string_view by);

/// "mode" or "NAME.mode".
std::string mode_column(const Automaton& automaton);

/// An automaton's mode in a row, or "a+b".
std::string mode_in_row(const Structure& model, const Row& row, int automaton);

class TrajectoryWriter {
public:
    /// The rows may have derivatives by some names. Those come last.
    TrajectoryWriter(OutputFile& file, const Structure& model, std::vector<int> columns,
                     std::span<const std::string> varied = {});
    void write(const Row& row);

private:
    OutputFile& file_;
    const Structure& model_;
    std::vector<int> columns_;
    std::vector<int> derivatives_;  // their places in a row
    std::vector<int> modes_;
    std::string ending_;  // the mode cells, which seldom change
};

class EventWriter {
public:
    explicit EventWriter(OutputFile& file, std::span<const std::string> varied = {});
    void write(const Event& event, std::span<const double> shifts = {});

private:
    OutputFile& file_;
};

}  // namespace saltus::detail
