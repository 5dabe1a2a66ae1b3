#include "engine/text/csv_table.hpp"
#include "engine/text/unicode.hpp"
#include "tests/fuzz/target.hpp"

void saltus::detail::try_input(const std::string& bytes) {
    const std::string text = decode_text(bytes, "fuzz");
    if (bytes.size() % 3 == 0) {
        const Grid grid = read_grid(text, "fuzz");
        if (grid.values.size() != grid.axes.front().size() * (grid.axes.size() > 1 ? grid.axes.back().size() : 1))
            std::abort();
    }
    const NumberTable table = bytes.size() % 2 == 0 ? read_columns(text, "fuzz", {"t", "x"})
                                                    : read_all_columns(text, "fuzz", {"t", "x", "X", "v"});
    for (const Vector& column : table.columns)
        if (column.size() != table.lines.size() || !all_finite(column)) std::abort();
}
