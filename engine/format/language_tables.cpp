#include "engine/format/language_tables.hpp"

#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

FunctionSpec read_function(TomlValues& values, const Item& item) {
    const std::size_t errors_before = values.diagnostics.error_count();
    const std::vector<Token> head = values.parsed(item.key, parse_expression).tokens;
    FunctionSpec function{{head.back().text, item.key.place}, {}, {}};
    bool is_sound = head.back().kind == Token::Kind::call;
    for (const Token& argument : std::span(head).first(head.size() - 1)) {
        is_sound = is_sound && argument.kind == Token::Kind::name && !contains(function.arguments, argument.text);
        if (is_sound) function.arguments.push_back(argument.text);
    }
    if (!is_sound && values.diagnostics.error_count() == errors_before)
        values.diagnostics.error(item.key.place,
                                 concat(in_quotes(item.key.text),
                                        " is not the head of a function; write "
                                        "\"f(a, b)\" = \"...\", with a name of its own for each argument"));
    function.body = values.formula(item);
    return function;
}

TableSpec read_table(TomlValues& values, const Item& item) {
    TableSpec table{item.key};
    std::array<std::optional<Formula>, 2> axes;
    for (const Item& part : values.items(item, {"x", "y", "values", "file", "between", "outside"})) {
        const std::string& key = part.key.text;
        if (key == "x" || key == "y") axes[key == "x" ? 0 : 1] = values.formula(part);
        if (key == "values") table.values = values.formula(part);
        if (key == "file") table.file = {values.text(part), part.place()};
        if (key == "between") table.between = static_cast<Between>(values.choice(part, {"linear", "hold", "cubic"}));
        if (key == "outside") table.extrapolates = values.choice(part, {"hold", "linear"}) == 1;
    }
    for (const std::optional<Formula>& axis : axes)
        if (axis) table.axes.push_back(*axis);
    if (table.file.text.empty() ? !axes[0] || !table.values : !table.axes.empty() || table.values)
        values.diagnostics.error(item.key.place,
                                 concat("the table ", in_quotes(item.key.text),
                                        " needs either x and values, with or without y, or else a file"));
    return table;
}

PartSpec read_part(TomlValues& values, const Item& item) {
    PartSpec part{values.key(item.key)};
    for (const Item& given : values.items(item)) {
        if (given.key.text == "component") part.component = {values.text(given), given.place()};
        else if (given.key.text == "initial") part.initial = values.word(given);
        else part.given.push_back({values.key(given.key), values.formula(given)});
    }
    if (part.component.text.empty())
        values.diagnostics.error(item.key.place,
                                 concat("the part ", in_quotes(item.key.text), " needs component = \"name\""));
    return part;
}

MeasureSpec read_measure(TomlValues& values, const Item& item) {
    MeasureSpec measure{values.key(item.key)};
    std::vector<std::string_view> known(measure_keys.begin(), measure_keys.end());
    known.insert(known.end(), {"from", "to"});
    const std::size_t errors_before = values.diagnostics.error_count();
    int kinds = 0;
    for (const Item& part : item.value->is_table() ? values.items(item, known) : std::vector<Item>{}) {
        const auto* key = std::ranges::find(measure_keys, part.key.text);
        if (key == measure_keys.end()) {
            (part.key.text == "from" ? measure.from : measure.to) = values.formula(part);
            continue;
        }
        ++kinds;
        measure.kind = static_cast<Measure::Kind>(key - measure_keys.begin());
        measure.of = *key == "count" ? Formula{values.text(part), {}, part.place()} : values.formula(part);
    }
    if (kinds != 1 && values.diagnostics.error_count() == errors_before)
        values.diagnostics.error(item.key.place,
                                 concat("the measure ", in_quotes(item.key.text), " needs exactly one of ",
                                        joined(measure_keys), ", as in { max = \"x\" }"));
    return measure;
}

AboutSpec read_about(TomlValues& values, const Item& item) {
    AboutSpec about{values.key(item.key)};
    for (const Item& part : values.items(item, {"unit", "text", "nominal", "min", "max"})) {
        const std::string& key = part.key.text;
        if (key == "unit" || key == "text") (key == "unit" ? about.unit : about.text) = values.text(part);
        else if (key == "nominal") about.nominal = values.formula(part);
        else (key == "min" ? about.min : about.max) = values.formula(part);
    }
    return about;
}

}  // namespace

bool read_language_item(TomlValues& values, const Item& item, Spec& spec) {
    const auto read_each = [&](auto& list, auto read) {
        for (const Item& entry : values.items(item)) list.push_back(read(values, entry));
    };
    const std::string& key = item.key.text;
    if (key == "functions") read_each(spec.functions, read_function);
    else if (key == "tables") read_each(spec.tables, read_table);
    else if (key == "parts") read_each(spec.parts, read_part);
    else if (key == "measures") read_each(spec.measures, read_measure);
    else if (key == "about") read_each(spec.about, read_about);
    else if (key == "require") spec.requirements = values.entries(item);
    else return false;
    return true;
}

}  // namespace saltus::detail
