#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// From the text of a CSV file to cells and numbers, whatever the columns mean.

namespace saltus::detail {

using Cells = std::vector<std::string>;

/// Splits text into rows of trimmed cells, and passes over rows with nothing in them.
class CsvRows {
public:
    CsvRows(std::string_view text, char separator) : text_(text), separator_(separator) {}

    char separator() const { return separator_; }
    int line() const { return line_; }

    bool next(Cells& cells);

private:
    std::string cell();

    std::string_view text_;
    char separator_;
    std::size_t at_ = 0;
    int line_ = 0;
    int next_line_ = 1;
};

/// Reads numbers with either decimal mark, but not with both, and not where the mark could group thousands.
class NumberReader {
public:
    NumberReader(const std::string& file, char separator) : file_(file), separator_(separator) {}

    std::optional<double> read(std::string cell, int line);

    void check() const;

private:
    struct Use {
        int line = 0;
        std::string example;
        bool is_decimal = false;
    };

    const std::string& file_;
    char separator_;
    std::array<Use, 2> uses_;
};

}  // namespace saltus::detail
