#include "engine/format/toml_values.hpp"

#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

std::vector<Item> TomlValues::items(const Item& parent, const std::vector<std::string_view>& known) {
    std::vector<Item> found;
    const toml::table* table = parent.value->as_table();
    if (table == nullptr) {
        diagnostics.error(parent.place(), concat(in_quotes(parent.key.text), " must be a table: write [",
                                                 parent.key.text, "] in single brackets, or { name = value }"));
        return found;
    }
    for (const auto& [key, value] : *table) {
        const Word word{normal_name(key.str()),
                        {static_cast<int>(key.source().begin.line), static_cast<int>(key.source().begin.column),
                         parent.key.place.file}};
        if (known.empty() || contains(known, word.text)) found.push_back({word, &value});
        else
            diagnostics.error(word.place, concat("unknown key ", in_quotes(word.text), " in ", parent.key.text,
                                                 suggest_or_list(word.text, known)));
    }
    std::sort(found.begin(), found.end(), [](const Item& a, const Item& b) { return a.key.place < b.key.place; });
    return found;
}

std::vector<Item> TomlValues::elements(const Item& item) {
    if (!item.value->is_array()) return {item};
    std::vector<Item> found;
    for (const toml::node& value : *item.value->as_array()) found.push_back({item.key, &value});
    return found;
}

std::string TomlValues::text(const Item& item) {
    if (!item.value->is_string())
        diagnostics.error(item.place(), concat(in_quotes(item.key.text), " must be text in quotes"));
    return item.value->value_or(std::string());
}

Word TomlValues::word(const Item& item) { return {normal_name(text(item)), item.place()}; }

std::vector<Word> TomlValues::words(const Item& item) {
    std::vector<Word> found;
    for (const Item& element : elements(item)) found.push_back(word(element));
    if (found.empty())
        diagnostics.error(item.place(),
                          concat(in_quotes(item.key.text), " is an empty list; name something, or leave the key out"));
    return found;
}

int TomlValues::choice(const Item& item, const std::vector<std::string_view>& choices) {
    const std::string given = text(item);
    const auto found = std::ranges::find(choices, folded_name(given));
    if (found != choices.end()) return static_cast<int>(found - choices.begin());
    diagnostics.error(item.place(),
                      concat(item.key.text, " must be \"", joined(choices, "\" or \""), "\", not ", in_quotes(given)));
    return 0;
}

Formula TomlValues::parsed(const Word& text, std::vector<Token> (*parse)(std::string_view)) {
    Formula result{text.text, {Token{}}, text.place};
    try {
        result.tokens = parse(result.text);
    } catch (const ExpressionError& error) {
        report(diagnostics, result, error);
    }
    return result;
}

Formula TomlValues::formula(const Item& item) {
    if (item.value->is_string()) return parsed({text(item), item.place()}, parse_expression);
    if (item.value->is_array())
        return {.text = "[...]", .tokens = {}, .place = item.place(), .entries = formulas(item)};
    Formula result{"0", {Token{}}, item.place()};
    if (item.value->is_number()) {
        result.tokens[0].number = item.value->is_integer() ? static_cast<double>(item.value->as_integer()->get())
                                                           : item.value->as_floating_point()->get();
        result.text = concat(result.tokens[0].number);
    } else {
        diagnostics.error(item.place(),
                          concat(in_quotes(item.key.text), " must be a number, or an expression in quotes"));
    }
    return result;
}

std::vector<Formula> TomlValues::formulas(const Item& item) {
    std::vector<Formula> found;
    for (const Item& element : elements(item)) found.push_back(formula(element));
    return found;
}

Key TomlValues::key(const Word& name) {
    Key result{name};
    if (name.text.find_first_of("[.") != std::string::npos)
        result.path = parse_path(diagnostics, {name.text, {}, name.place});
    return result;
}

std::vector<Entry> TomlValues::entries(const Item& table) {
    std::vector<Entry> found;
    for (const Item& item : items(table)) found.push_back({key(item.key), formula(item)});
    return found;
}

std::vector<Entry> TomlValues::entries_with_paths(const Item& table) {
    std::vector<Entry> found;
    for (const Item& item : items(table)) {
        if (!item.value->is_table() || item.value->as_table()->is_inline()) {
            found.push_back({key(item.key), formula(item)});
            continue;
        }
        for (Entry& entry : entries_with_paths(item))
            found.push_back(
                {key({concat(item.key.text, '.', entry.name.text), item.key.place}), std::move(entry.formula)});
    }
    return found;
}

}  // namespace saltus::detail
