#pragma once

#include "engine/format/spec.hpp"
#include "engine/format/toml.hpp"

namespace saltus::detail {

/// A key with its value.
struct Item {
    Word key;
    const toml::node* value;

    Place place() const {
        return {static_cast<int>(value->source().begin.line), static_cast<int>(value->source().begin.column),
                key.place.file};
    }
};

/// Takes the values of TOML as what the format wants of them. A fault is reported, and gives something harmless.
class TomlValues {
public:
    explicit TomlValues(Diagnostics& faults) : diagnostics(faults) {}

    Diagnostics& diagnostics;

    /// The entries of a table in file order. With `known`, any other key is an error.
    std::vector<Item> items(const Item& parent, const std::vector<std::string_view>& known = {});
    /// The elements of an array. A single value counts as a list of one.
    static std::vector<Item> elements(const Item& item);

    std::string text(const Item& item);
    Word word(const Item& item);
    std::vector<Word> words(const Item& item);
    /// The place of an item's text among these.
    int choice(const Item& item, const std::vector<std::string_view>& choices);

    Formula formula(const Item& item);
    std::vector<Formula> formulas(const Item& item);
    Formula parsed(const Word& text, std::vector<Token> (*parse)(std::string_view));

    Key key(const Word& name);
    std::vector<Entry> entries(const Item& table);
    /// The same, but `a.b = 1` is the key "a.b", and not a table.
    std::vector<Entry> entries_with_paths(const Item& table);
};

}  // namespace saltus::detail
