#include "engine/analysis/fit_request.hpp"

#include "engine/text/csv_table.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

double bound_in(std::string_view word, double if_empty) {
    word = trimmed(word);
    if (word.empty()) return if_empty;
    const std::string_view digits = word.substr(word.starts_with('+') ? 1 : 0);
    double bound = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), bound);
    if (error != std::errc() || end != digits.end() || std::isnan(bound))
        throw Error(concat(in_quotes(word), " is not a number"));
    return bound;
}

FreeName free_name_in(std::string_view text) {
    const std::size_t equals = text.find('=');
    FreeName free{std::string(trimmed(text.substr(0, equals)))};
    if (free.name.empty()) throw Error("a name is missing");
    if (equals == std::string_view::npos) return free;
    const std::string_view bounds = text.substr(equals + 1);
    const std::size_t colon = bounds.find(':');
    if (colon == std::string_view::npos) throw Error("bounds need a colon, and a value to start from goes in --set");
    free.low = bound_in(bounds.substr(0, colon), -infinity);
    free.high = bound_in(bounds.substr(colon + 1), infinity);
    return free;
}

}  // namespace

std::string FitData::place(int row) const {
    return lines.empty() ? concat("row ", row, " of the data") : concat(file, ':', lines[row]);
}

std::vector<FreeName> parse_free_names(std::string_view list) {
    std::vector<FreeName> names;
    for (const std::string& text : split_outside_brackets(list, ',')) {
        try {
            names.push_back(free_name_in(text));
        } catch (const Error& error) {
            throw Error(concat("in --free ", in_quotes(text.substr(0, 80)), ": ", error.what(),
                               ". The forms are NAME, NAME=LOW:HIGH, NAME=LOW: and NAME=:HIGH"));
        }
    }
    return names;
}

FitData read_fit_data(const std::string& path, const Structure& model) {
    // They fill a line.
    constexpr std::size_t most_named = 10;
    std::vector<std::string> results;
    for (const Variable& variable : model.variables)
        if (!variable.is_given()) results.push_back(variable.name);
    auto [table, ignored] = read_samples(read_text_file(path, limits::table_bytes), path, results);
    FitData data{std::move(table.columns.front()),
                 {table.names.begin() + 1, table.names.end()},
                 {std::move_iterator(table.columns.begin() + 1), std::move_iterator(table.columns.end())},
                 path,
                 std::move(table.lines)};
    std::vector<std::string> strangers;
    for (const std::string& name : ignored) {
        const auto input = std::ranges::find(model.variables, name, &Variable::name);
        // One file often has both the recording that drives the model, and its response.
        if (input == model.variables.end() || input->kind != Variable::Kind::recording) strangers.push_back(name);
    }
    if (strangers.empty()) return data;
    const std::string hint = did_you_mean(strangers.front(), {results.begin(), results.end()});
    const std::size_t all = strangers.size();
    strangers.resize(std::min(all, most_named));
    for (std::string& name : strangers) name = in_quotes(name.substr(0, 60));
    data.warnings.push_back(
        concat(path, all == 1 ? " has a column" : " has columns",
               " named for no state, unknown or definition, which the fit leaves out: ", joined(strangers),
               all > most_named ? concat(" and ", all - most_named, " more") : "", all == 1 ? hint : ""));
    return data;
}

}  // namespace saltus::detail
