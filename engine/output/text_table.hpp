#pragma once

#include <string>
#include <vector>

#include "engine/text/unicode.hpp"

namespace saltus::detail {

/// Rows of cells with the columns lined up. `alignment` has 'r' for each column that is set flush right.
inline std::string aligned(const std::vector<std::vector<std::string>>& rows, std::string_view alignment = {},
                           std::string_view indent = {}) {
    std::vector<std::size_t> widths;
    for (const auto& row : rows) {
        widths.resize(std::max(widths.size(), row.size()));
        for (std::size_t k = 0; k < row.size(); ++k) widths[k] = std::max(widths[k], letter_count(row[k]));
    }
    std::string text;
    for (const auto& row : rows) {
        std::string line(indent);
        for (std::size_t k = 0; k < row.size(); ++k) {
            const std::string padding(widths[k] - letter_count(row[k]), ' ');
            line += (k < alignment.size() && alignment[k] == 'r' ? padding + row[k] : row[k] + padding) + "  ";
        }
        text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
    }
    return text;
}

}  // namespace saltus::detail
