#include "engine/text/csv_table.hpp"

#include <optional>

#include "engine/text/csv_cells.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/basics.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// Instruments put this many rows of settings above the header, at most.
constexpr int most_title_rows = 200;

/// A name's place among others: its own spelling if that is there, or else the one that differs in case alone.
/// -1 if there is none, and -2 if there are several.
int match(std::string_view name, const Cells& among) {
    for (const auto spelling : {normal_name, folded_name}) {
        const std::string wanted = spelling(trimmed(name.starts_with('#') ? name.substr(1) : name));
        int found = -1;
        for (int i = 0; i < count(among); ++i)
            if (spelling(trimmed(among[i].starts_with('#') ? among[i].substr(1) : among[i])) == wanted)
                found = found == -1 ? i : -2;
        if (found != -1) return found;
    }
    return -1;
}

struct Header {
    CsvRows rest;
    Cells cells;
};

/// The first row with the best score, under whichever separator gives it.
Header find_header(std::string_view text, const std::string& file, const std::function<int(const Cells&)>& score) {
    std::optional<Header> best;
    int best_score = -1;
    for (const char separator : {',', ';', '\t', '|'}) {
        CsvRows rows(text, separator);
        Cells cells;
        for (int row = 0; row < most_title_rows && rows.next(cells); ++row) {
            if (score(cells) <= best_score) continue;
            best_score = score(cells);
            best = {rows, cells};
        }
    }
    if (!best) throw Error(concat(file, ": the file is empty"));
    return *best;
}

/// As NumPy, R and spreadsheets write a gap.
bool is_missing(const std::string& cell) {
    return cell.empty() || contains(std::array{"nan", "n/a", "#n/a", "na", "null"}, folded_name(cell));
}

bool is_unit(const std::string& cell) {
    return cell == "1" || cell == "-" || cell.empty() ||
           ((cell.find_first_of("0123456789+-.") != 0 || cell.starts_with("1/")) && !is_missing(cell) &&
            folded_name(cell) != "inf");
}

/// With `has_gaps`, only the first of the columns needs all its values.
NumberTable read_body(Header header, const std::string& file, const Cells& names, const std::vector<int>& places,
                      bool has_gaps = false) {
    NumberTable table{names, std::vector<Vector>(names.size()), {}};
    NumberReader numbers(file, header.rest.separator());
    Cells cells;
    for (bool first = true; header.rest.next(cells); first = false) {
        const int line = header.rest.line();
        const auto fail = [&](const std::string& cause) {
            return Error(concat(file, ':', line, ": row ", line, ' ', cause));
        };
        if (cells.front().starts_with("# ")) continue;
        for (std::size_t k = header.cells.size(); k < cells.size(); ++k)
            if (!cells[k].empty())
                throw fail(
                    "has more cells than the header; a file with decimal commas needs semicolons between its cells");
        cells.resize(header.cells.size());
        const bool has_word = std::any_of(places.begin(), places.end(),
                                          [&](int place) { return !cells[place].empty() && cells[place] != "1"; });
        if (first && has_word &&
            std::all_of(places.begin(), places.end(), [&](int place) { return is_unit(cells[place]); }))
            continue;
        for (int k = 0; k < count(places); ++k) {
            const std::string& cell = cells[places[k]];
            auto value = numbers.read(cell, line);
            if (!value && has_gaps && k > 0 && is_missing(cell)) value = not_a_number;
            if (!value)
                throw fail(cell.empty() ? concat("has an empty cell in the column ", in_quotes(names[k]))
                                        : concat("has ", in_quotes(cell.substr(0, 40)), " in the column ",
                                                 in_quotes(names[k]), ", which is not a number"));
            table.columns[k].push_back(*value);
        }
        table.lines.push_back(line);
    }
    numbers.check();
    if (table.lines.empty()) throw Error(concat(file, ": there are no rows under the header"));
    return table;
}

constexpr std::string_view forms_of_grid =
    "a table has two columns under a header, or y along its first row and x down its first column";

/// The first row that has a number, or is as wide as the widest row of numbers. One with a gap must not pass for a
/// title.
Header find_grid_header(std::string_view text, const std::string& file) {
    const auto is_number = [&](const std::string& cell) { return NumberReader(file, ',').read(cell, 1).has_value(); };
    const auto numbers_in = [&](const Cells& cells) {
        return static_cast<int>(std::ranges::count_if(cells, is_number));
    };
    const Header widest = find_header(text, file, numbers_in);
    const int width = numbers_in(widest.cells);
    Header header{CsvRows(text, widest.rest.separator()), {}};
    while (width >= 2 && header.rest.next(header.cells)) {
        Cells& cells = header.cells;
        while (cells.back().empty()) cells.pop_back();
        if (cells.front().starts_with("# ") || (count(cells) < width && numbers_in(cells) == 0)) continue;
        cells.resize(std::max(count(cells), width));
        return header;
    }
    throw Error(concat(file, ": ", forms_of_grid));
}

std::vector<std::string_view> views_of(const Cells& cells) { return {cells.begin(), cells.end()}; }

}  // namespace

NumberTable read_columns(std::string_view text, const std::string& file, const std::vector<std::string>& names,
                         bool has_gaps) {
    Header header = find_header(text, file, [&](const Cells& cells) {
        return static_cast<int>(std::count_if(names.begin(), names.end(),
                                              [&](const std::string& name) { return match(name, cells) != -1; }));
    });
    std::vector<int> places;
    for (const std::string& name : names) {
        places.push_back(match(name, header.cells));
        if (places.back() == -2)
            throw Error(concat(file, ':', header.rest.line(), ": more than one column is named ", in_quotes(name)));
        if (places.back() == -1)
            throw Error(concat(file, ':', header.rest.line(), ": there is no column ", in_quotes(name),
                               suggest_or_list(name, views_of(header.cells))));
    }
    return read_body(std::move(header), file, names, places, has_gaps);
}

NumberTable read_all_columns(std::string_view text, const std::string& file, const std::vector<std::string>& allowed) {
    const auto is_name = [&](const std::string& cell) {
        return !cell.empty() && (cell.front() < '+' || cell.front() > '9') && match(cell, allowed) != -1;
    };
    Header header = find_header(text, file, [&](const Cells& cells) {
        return static_cast<int>(std::count_if(cells.begin(), cells.end(), is_name));
    });
    while (header.cells.back().empty()) header.cells.pop_back();
    Cells names;
    std::vector<int> places;
    for (int place = 0; place < count(header.cells); ++place) {
        const std::string& cell = header.cells[place];
        if (cell.empty() && names.empty()) continue;
        const int known = match(cell, allowed);
        const std::string where = concat(file, ':', header.rest.line(), ": the column ", in_quotes(cell.substr(0, 60)));
        if (known == -2) throw Error(where + " could mean several names that differ in letter case; spell it exactly");
        if (known == -1)
            throw Error(concat(where, " is no parameter, state or input", suggest_or_list(cell, views_of(allowed))));
        if (contains(names, allowed[known])) throw Error(where + " is there twice");
        names.push_back(allowed[known]);
        places.push_back(place);
    }
    return read_body(std::move(header), file, names, places);
}

SampleTable read_samples(std::string_view text, const std::string& file, const std::vector<std::string>& known) {
    Cells allowed{"t"};
    allowed.insert(allowed.end(), known.begin(), known.end());
    const auto meaning = [&](const std::string& cell) {
        return cell.empty() || (cell.front() >= '+' && cell.front() <= '9') ? -1 : match(entry_name(cell), allowed);
    };
    Header header = find_header(text, file, [&](const Cells& cells) {
        return static_cast<int>(
            std::ranges::count_if(cells, [&](const std::string& cell) { return meaning(cell) != -1; }));
    });
    const std::string where = concat(file, ':', header.rest.line(), ": ");
    SampleTable samples;
    Cells names{"t"};
    std::vector<int> places{none};
    for (int place = 0; place < count(header.cells); ++place) {
        const std::string& cell = header.cells[place];
        const int name = meaning(cell);
        if (name == -2)
            throw Error(concat(where, "the column ", in_quotes(cell),
                               " could mean several names that differ in letter case; spell it exactly"));
        // Beside a column v, one named V is something else.
        if (name == -1 || (cell != allowed[name] && contains(header.cells, allowed[name]))) {
            if (!cell.empty()) samples.ignored.push_back(cell);
        } else if (name == 0 ? places.front() != none : contains(names, allowed[name])) {
            throw Error(concat(where, "more than one column is named ", in_quotes(allowed[name])));
        } else if (name == 0) {
            places.front() = place;
        } else {
            names.push_back(allowed[name]);
            places.push_back(place);
        }
    }
    if (places.front() == none)
        throw Error(
            concat(where, "there is no column 't' for the times", suggest_or_list("t", views_of(header.cells))));
    if (names.size() == 1)
        throw Error(concat(where, "no column but 't' is named for a variable of the scenario",
                           suggest_or_list(samples.ignored.empty() ? "" : samples.ignored.front(), views_of(known))));
    samples.table = read_body(std::move(header), file, names, places, /*has_gaps=*/true);
    return samples;
}

Grid read_grid(std::string_view text, const std::string& file) {
    Header header = find_grid_header(text, file);
    const int width = count(header.cells);
    const int top_line = header.rest.line();
    NumberReader numbers(file, header.rest.separator());
    Cells names;
    std::vector<int> places;
    Vector top;
    for (int place = 0; place < width; ++place) {
        names.push_back(header.cells[place].empty() ? "x" : header.cells[place]);
        places.push_back(place);
        if (width > 2 && place == 0) continue;
        if (const auto value = numbers.read(header.cells[place], top_line)) top.push_back(*value);
        else if (width > 2)
            throw Error(concat(file, ':', top_line, ": ", in_quotes(header.cells[place].substr(0, 40)),
                               " is not a number; ", forms_of_grid));
    }
    numbers.check();
    if (width == 2 && top.size() == 1)
        throw Error(concat(file, ':', top_line, ": this row is neither a header nor two numbers; ", forms_of_grid));
    NumberTable body = read_body(std::move(header), file, names, places);
    if (width == 2 && top.size() == 2) {  // there is no header
        for (int k = 0; k < 2; ++k) body.columns[k].insert(body.columns[k].begin(), top[k]);
        body.lines.insert(body.lines.begin(), top_line);
    }
    Grid grid{{body.columns[0]}, {}};
    if (width > 2) grid.axes.push_back(top);
    for (int axis = 0; axis < count(grid.axes); ++axis)
        for (int k = 1; k < count(grid.axes[axis]); ++k)
            if (!(grid.axes[axis][k] > grid.axes[axis][k - 1]))
                throw Error(concat(file, ':', axis == 0 ? body.lines[k] : top_line, ": breakpoints must rise, but ",
                                   grid.axes[axis][k], " follows ", grid.axes[axis][k - 1]));
    for (std::size_t row = 0; row < body.lines.size(); ++row)
        for (int k = 1; k < width; ++k) grid.values.push_back(body.columns[k][row]);
    return grid;
}

}  // namespace saltus::detail
