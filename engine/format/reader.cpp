#include "engine/format/run_keys.hpp"
#include "engine/format/spec.hpp"
#include "engine/format/toml.hpp"
#include "engine/format/toml_hints.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

Place place_of(const toml::source_region& region) {
    return {static_cast<int>(region.begin.line), static_cast<int>(region.begin.column)};
}

/// A key with its value.
struct Item {
    Word key;
    const toml::node* value;

    Place place() const { return place_of(value->source()); }
};

class Reader {
public:
    explicit Reader(Spec& spec) : spec_(spec), diagnostics_(spec.source) {}

    void read() {
        const toml::table root = parse();
        const Item top{{"the file", {}}, &root};
        if (const toml::node* format = root.get("format");
            format != nullptr && format->value<double>() != 1 && format->value<std::string_view>() != "1") {
            diagnostics_.error(place_of(format->source()),
                               "this Saltus reads format 1 only; a later format needs a later Saltus");
            diagnostics_.throw_if_any();
        }
        spec_.automata.push_back({{"main", {}}, {}, {}});
        for (const Item& item :
             items(top, {"format", "title", "description", "initial", "parameters", "states", "inputs", "define",
                         "flow", "algebraic", "history", "modes", "transitions", "automata", "run", "output", "exact"}))
            if (!read_block_item(item, spec_.common) && !read_automaton_item(item, 0)) read_top_item(item);
        std::stable_sort(spec_.transitions.begin(), spec_.transitions.end(),
                         [](const auto& a, const auto& b) { return a.place < b.place; });
        for (int i = 0; i < count(spec_.transitions); ++i)
            if (spec_.transitions[i].name.empty()) spec_.transitions[i].name = concat("transition ", i + 1);
        diagnostics_.throw_if_any();
    }

private:
    toml::table parse() {
        if (const Place deep = too_deep_key(spec_.source); deep.line > 0)
            diagnostics_.error(deep, concat("keys may be nested at most ", limits::nesting, " deep"));
        diagnostics_.throw_if_any();
        try {
            return toml::parse(spec_.source.text);
        } catch (const toml::parse_error& error) {
            const Place place = place_of(error.source());
            const std::string_view cause = error.description();
            const bool repeated =
                cause.find("redefine") != std::string_view::npos && cause.find("transitions") == std::string_view::npos;
            const std::string hint = repeated ? "" : mend_toml(spec_.source, place);
            diagnostics_.error(place, hint.empty() ? concat("this is not valid TOML: ", cause) : hint);
        }
        diagnostics_.throw_if_any();
        return {};
    }

    /// The entries of a table in file order. With `known`, any other key is an error.
    std::vector<Item> items(const Item& parent, const std::vector<std::string_view>& known = {}) {
        std::vector<Item> found;
        const toml::table* table = parent.value->as_table();
        if (table == nullptr) {
            diagnostics_.error(parent.place(), concat(in_quotes(parent.key.text), " must be a table: write [",
                                                      parent.key.text, "] in single brackets, or { name = value }"));
            return found;
        }
        for (const auto& [key, value] : *table) {
            const Word word{normal_name(key.str()), place_of(key.source())};
            if (known.empty() || contains(known, word.text)) found.push_back({word, &value});
            else
                diagnostics_.error(word.place, concat("unknown key ", in_quotes(word.text), " in ", parent.key.text,
                                                      suggest_or_list(word.text, known)));
        }
        std::sort(found.begin(), found.end(), [](const Item& a, const Item& b) { return a.key.place < b.key.place; });
        return found;
    }

    /// The elements of an array. A single value counts as a list of one.
    static std::vector<Item> elements(const Item& item) {
        if (!item.value->is_array()) return {item};
        std::vector<Item> found;
        for (const toml::node& value : *item.value->as_array()) found.push_back({item.key, &value});
        return found;
    }

    std::string text(const Item& item) {
        if (!item.value->is_string())
            diagnostics_.error(item.place(), concat(in_quotes(item.key.text), " must be text in quotes"));
        return item.value->value_or(std::string());
    }

    Word word(const Item& item) { return {normal_name(text(item)), item.place()}; }

    Formula formula(const Item& item) {
        Formula result{"0", {Token{}}, item.place()};
        if (item.value->is_number()) {
            result.tokens[0].number = item.value->is_integer() ? static_cast<double>(item.value->as_integer()->get())
                                                               : item.value->as_floating_point()->get();
            result.text = concat(result.tokens[0].number);
        } else if (item.value->is_string()) {
            result.text = text(item);
            try {
                result.tokens = parse_expression(result.text);
            } catch (const ExpressionError& error) {
                report(diagnostics_, result, error);
            }
        } else {
            diagnostics_.error(item.place(),
                               concat(in_quotes(item.key.text), " must be a number, or an expression in quotes"));
        }
        return result;
    }

    std::vector<Formula> formulas(const Item& item) {
        std::vector<Formula> found;
        for (const Item& element : elements(item)) found.push_back(formula(element));
        return found;
    }

    std::vector<Word> words(const Item& item) {
        std::vector<Word> found;
        for (const Item& element : elements(item)) found.push_back(word(element));
        if (found.empty())
            diagnostics_.error(item.place(), concat(in_quotes(item.key.text),
                                                    " is an empty list; name something, or leave the key out"));
        return found;
    }

    std::vector<Entry> entries(const Item& table) {
        std::vector<Entry> found;
        for (const Item& item : items(table)) found.push_back({item.key, formula(item)});
        return found;
    }

    void read_top_item(const Item& item) {
        const std::string& key = item.key.text;
        if (key == "title") spec_.title = text(item);
        if (key == "description") spec_.description = text(item);
        if (key == "parameters") spec_.parameters = entries(item);
        if (key == "states") spec_.states = entries(item);
        if (key == "history") spec_.history = entries(item);
        if (key == "run") read_run(item);
        if (key == "inputs")
            for (const Item& input : items(item)) read_input(input);
        if (key == "automata")
            for (const Item& automaton : items(item)) read_automaton(automaton);
        if (key == "output")
            for (const Item& columns : items(item, {"columns"})) spec_.columns = words(columns);
        if (key != "exact") return;
        for (const Item& part : items(item, {"values", "events"})) {
            if (part.key.text == "values") spec_.exact_values = entries(part);
            else spec_.exact_events = formulas(part);
        }
    }

    bool read_block_item(const Item& item, Block& block) {
        if (item.key.text == "flow") block.flow = entries(item);
        else if (item.key.text == "define") block.define = entries(item);
        else if (item.key.text != "algebraic") return false;
        else
            for (const Item& unknown : items(item)) block.algebraic.push_back(read_unknown(unknown));
        return true;
    }

    UnknownSpec read_unknown(const Item& item) {
        UnknownSpec unknown{item.key, {}, {}};
        if (item.value->is_table())
            for (const Item& part : items(item, {"guess", "zero"}))
                (part.key.text == "zero" ? unknown.zero : unknown.guess.emplace()) = formula(part);
        if (unknown.zero.tokens.empty())
            diagnostics_.error(item.key.place, concat("the unknown ", in_quotes(item.key.text),
                                                      " needs an equation: { guess = 0, zero = \"expression\" }"));
        return unknown;
    }

    void read_input(const Item& item) {
        InputSpec& input = spec_.inputs.emplace_back(InputSpec{item.key, {}, {}, item.key, {"t", item.key.place}});
        if (!item.value->is_table()) {
            input.value = formula(item);
            return;
        }
        for (const Item& part : items(item, {"file", "column", "time", "between"})) {
            const Word value{text(part), part.place()};
            if (part.key.text == "file") input.file = value;
            else if (part.key.text == "column") input.column = value;
            else if (part.key.text == "time") input.time = value;
            else if (folded_name(value.text) == "linear") input.linear = true;
            else if (folded_name(value.text) != "hold")
                diagnostics_.error(value.place,
                                   concat("between must be \"hold\" or \"linear\", not ", in_quotes(value.text)));
        }
        if (input.file.text.empty())
            diagnostics_.error(item.key.place,
                               concat("the recorded input ", in_quotes(item.key.text), " needs file = \"name.csv\""));
    }

    void read_automaton(const Item& item) {
        if (item.key.text == "main")
            diagnostics_.error(item.key.place, "'main' is the name of the top-level automaton; give this one another");
        spec_.automata.push_back({item.key, {}, {}});
        for (const Item& part : items(item, {"initial", "modes", "transitions"}))
            read_automaton_item(part, count(spec_.automata) - 1);
    }

    bool read_automaton_item(const Item& item, int automaton) {
        if (item.key.text == "initial") {
            spec_.automata[automaton].initial = word(item);
        } else if (item.key.text == "modes") {
            for (const Item& mode : items(item)) {
                Block& block = spec_.automata[automaton].modes.emplace_back(ModeSpec{mode.key, {}}).block;
                for (const Item& part : items(mode, {"flow", "define", "algebraic"})) read_block_item(part, block);
            }
        } else if (item.key.text == "transitions" && !item.value->is_array()) {
            diagnostics_.error(item.key.place, "each transition starts with [[transitions]], in double brackets");
        } else if (item.key.text == "transitions") {
            for (const Item& transition : elements(item)) read_transition(transition, automaton);
        } else {
            return false;
        }
        return true;
    }

    void read_transition(const Item& item, int automaton) {
        TransitionSpec& transition = spec_.transitions.emplace_back();
        transition.place = item.place();
        transition.automaton = automaton;
        std::optional<Word> trigger;
        std::optional<Formula> offset;
        const std::size_t errors_before = diagnostics_.error_count();
        for (const Item& part : items({{"a transition", item.key.place}, item.value},
                                      {"name", "when", "rises", "falls", "crosses", "at", "every", "after", "offset",
                                       "from", "to", "if", "reset", "stop", "zeno"})) {
            const auto* key = std::find(trigger_keys.begin(), trigger_keys.end(), part.key.text);
            if (key == trigger_keys.end()) {
                if (part.key.text == "offset") offset = formula(part);
                else read_transition_item(part, transition);
                continue;
            }
            if (trigger)
                diagnostics_.error(part.key.place,
                                   concat("a transition has one trigger, but this has both ", in_quotes(trigger->text),
                                          " and ", in_quotes(*key), "; to add a condition, use if = \"...\""));
            trigger = part.key;
            transition.trigger = static_cast<Trigger>(key - trigger_keys.begin());
            transition.arguments = *key == "at" ? formulas(part) : std::vector{formula(part)};
        }
        if (!trigger && diagnostics_.error_count() == errors_before)
            diagnostics_.error(transition.place,
                               concat("this transition needs a trigger: one of ", joined(trigger_keys)));
        if (transition.trigger == Trigger::every)
            transition.arguments.push_back(offset.value_or(Formula{"0", {Token{}}, {}}));
        else if (offset) diagnostics_.error(offset->place, "offset goes with every only");
    }

    void read_transition_item(const Item& item, TransitionSpec& transition) {
        const std::string& key = item.key.text;
        if (key == "name") transition.name = text(item);
        if (key == "from") transition.from = words(item);
        if (key == "to") transition.to = word(item);
        if (key == "zeno") transition.zeno = word(item);
        if (key == "if") transition.test = formula(item);
        if (key == "reset") transition.reset = entries(item);
        if (key == "stop" && !item.value->is_boolean())
            diagnostics_.error(item.place(), "a transition's stop is true or false; the end time belongs in [run]");
        if (key == "stop") transition.stop = item.value->value_or(false);
    }

    void read_run(const Item& table) {
        spec_.run_place = table.key.place;
        std::vector<std::string_view> known = names_of(run_keys());
        known.emplace_back("tableau");
        for (const Item& item : items(table, known)) {
            if (item.key.text == "tableau") read_tableau(item);
            else
                spec_.run.push_back({item.key, find_run_key(item.key.text)->word != nullptr
                                                   ? Formula{text(item), {}, item.place()}
                                                   : formula(item)});
        }
    }

    void read_tableau(const Item& table) {
        TableauSpec& tableau = spec_.tableau.emplace();
        tableau.place = table.key.place;
        for (const Item& item : items(table, {"a", "b", "c"})) {
            if (item.key.text != "a") (item.key.text == "b" ? tableau.b : tableau.c) = formulas(item);
            else
                for (const Item& row : elements(item)) tableau.a.push_back(formulas(row));
        }
    }

    Spec& spec_;
    Diagnostics diagnostics_;
};

}  // namespace

void report(Diagnostics& diagnostics, const Formula& formula, const ExpressionError& error) {
    if (formula.flag.empty())
        diagnostics.error(diagnostics.source().inside_string(formula.place, error.offset), error.what());
    else diagnostics.error({}, concat("in ", formula.flag, ": ", error.what()));
}

Spec read_spec(Source source) {
    Spec spec;
    spec.source = std::move(source);
    Reader(spec).read();
    return spec;
}

}  // namespace saltus::detail
