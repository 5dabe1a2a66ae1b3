#include "engine/format/contact_tables.hpp"
#include "engine/format/language_tables.hpp"
#include "engine/format/toml_hints.hpp"
#include "engine/model/run_keys.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

Place place_of(const toml::source_region& region, int file) {
    return {static_cast<int>(region.begin.line), static_cast<int>(region.begin.column), file};
}

toml::table parse_toml(const Source& source, Diagnostics& diagnostics, int file) {
    if (const Place deep = too_deep_key(source); deep.line > 0)
        diagnostics.error(deep, concat("keys may be nested at most ", limits::nesting, " deep"));
    diagnostics.throw_if_any();
    try {
        return toml::parse(source.text);
    } catch (const toml::parse_error& error) {
        const Place place = place_of(error.source(), file);
        const std::string_view cause = error.description();
        const bool repeated =
            cause.find("redefine") != std::string_view::npos && cause.find("transitions") == std::string_view::npos;
        const std::string hint = repeated ? "" : mend_toml(source, place);
        diagnostics.error(place, hint.empty() ? concat("this is not valid TOML: ", cause) : hint);
    }
    diagnostics.throw_if_any();
    return {};
}

/// The tables of a scenario, or of a component in one.
class Reader : TomlValues {
public:
    Reader(Spec& spec, Diagnostics& faults) : TomlValues(faults), spec_(spec) {}

    void read(const Item& top) {
        spec_.automata.push_back({{"main", {}}, {}, {}});
        for (const Item& item :
             items(top, {"format",   "title",   "description", "initial",   "parameters", "states",      "inputs",
                         "define",   "flow",    "algebraic",   "history",   "modes",      "transitions", "automata",
                         "run",      "output",  "exact",       "functions", "tables",     "components",  "parts",
                         "measures", "require", "about",       "inertia",   "contacts",   "joints"}))
            if (!read_block_item(item, spec_.common) && !read_automaton_item(item, 0) &&
                !read_language_item(*this, item, spec_) && !read_contact_item(*this, item, spec_))
                read_top_item(item);
        std::stable_sort(spec_.transitions.begin(), spec_.transitions.end(),
                         [](const auto& a, const auto& b) { return a.place < b.place; });
        for (int i = 0; i < count(spec_.transitions); ++i)
            if (spec_.transitions[i].name.empty()) spec_.transitions[i].name = concat("transition ", i + 1);
    }

private:
    void read_components(const Item& table) {
        for (const Item& item : items(table)) {
            Spec& component = spec_.components.emplace_back();
            component.name = item.key;
            Reader(component, diagnostics).read(item);
        }
    }

    void read_top_item(const Item& item) {
        const std::string& key = item.key.text;
        if (key == "title") spec_.title = text(item);
        if (key == "description") spec_.description = text(item);
        if (key == "parameters") spec_.parameters = entries(item);
        if (key == "states") spec_.states = entries(item);
        if (key == "history") spec_.history = entries(item);
        if (key == "components") read_components(item);
        if (key == "run") read_run(item);
        if (key == "inputs")
            for (const Item& input : items(item)) read_input(input);
        if (key == "automata")
            for (const Item& automaton : items(item)) read_automaton(automaton);
        if (key == "output")
            for (const Item& columns : items(item, {"columns"})) spec_.columns = words(columns);
        if (key != "exact") return;
        for (const Item& part : items(item, {"values", "events"})) {
            if (part.key.text == "values") spec_.exact_values = entries_with_paths(part);
            else spec_.exact_events = formula(part);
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
        UnknownSpec unknown{key(item.key), {}, {}};
        for (const Item& part :
             item.value->is_table() ? items(item, {"guess", "zero", "complements"}) : std::vector<Item>{}) {
            if (part.key.text != "guess" && unknown.zero.place.line != 0)
                diagnostics.error(part.key.place, concat("the unknown ", in_quotes(item.key.text),
                                                         " has either zero or complements, not both"));
            (part.key.text == "guess" ? unknown.guess.emplace() : unknown.zero) = formula(part);
            unknown.complements |= part.key.text == "complements";
        }
        if (unknown.zero.place.line == 0)
            diagnostics.error(item.key.place, concat("the unknown ", in_quotes(item.key.text),
                                                     " needs an equation: { guess = 0, zero = \"expression\" }"));
        return unknown;
    }

    void read_input(const Item& item) {
        InputSpec& input = spec_.inputs.emplace_back(InputSpec{key(item.key), {}, {}, item.key, {"t", item.key.place}});
        if (!item.value->is_table()) {
            input.value = formula(item);
            return;
        }
        for (const Item& part : items(item, {"file", "column", "time", "between"})) {
            const Word value{text(part), part.place()};
            if (part.key.text == "file") input.file = value;
            else if (part.key.text == "column") input.column = value;
            else if (part.key.text == "time") input.time = value;
            else input.linear = choice(part, {"hold", "linear"}) == 1;
        }
        if (input.file.text.empty())
            diagnostics.error(item.key.place,
                              concat("the recorded input ", in_quotes(item.key.text), " needs file = \"name.csv\""));
    }

    void read_automaton(const Item& item) {
        if (item.key.text == "main")
            diagnostics.error(item.key.place, "'main' is the name of the top-level automaton; give this one another");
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
            diagnostics.error(item.key.place, "each transition starts with [[transitions]], in double brackets");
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
        const std::size_t errors_before = diagnostics.error_count();
        for (const Item& part : items({{"a transition", item.key.place}, item.value},
                                      {"name", "when", "rises", "falls", "crosses", "at", "every", "after", "offset",
                                       "from", "to", "if", "reset", "stop", "zeno", "becomes", "for"})) {
            const bool on_edge = part.key.text == "becomes";
            const auto* key = std::find(trigger_keys.begin(), trigger_keys.end(), on_edge ? "when" : part.key.text);
            if (key == trigger_keys.end()) {
                read_transition_item(part, transition);
                continue;
            }
            if (trigger)
                diagnostics.error(part.key.place,
                                  concat("a transition has one trigger, but this has both ", in_quotes(trigger->text),
                                         " and ", in_quotes(part.key.text), "; to add a condition, use if = \"...\""));
            trigger = part.key;
            transition.trigger = static_cast<Trigger>(key - trigger_keys.begin());
            transition.on_edge = on_edge;
            transition.argument = formula(part);
        }
        if (!trigger && diagnostics.error_count() == errors_before)
            diagnostics.error(transition.place,
                              concat("this transition needs a trigger: one of ", joined(trigger_keys), ", becomes"));
        if (transition.offset && transition.trigger != Trigger::every)
            diagnostics.error(transition.offset->place, "offset goes with every only");
    }

    void read_transition_item(const Item& item, TransitionSpec& transition) {
        const std::string& key = item.key.text;
        if (key == "name") transition.name = text(item);
        if (key == "from") transition.from = words(item);
        if (key == "to") transition.to = word(item);
        if (key == "zeno") transition.zeno = word(item);
        if (key == "if") transition.test = formula(item);
        if (key == "reset") transition.reset = entries_with_paths(item);
        if (key == "offset") transition.offset = formula(item);
        if (key == "for") transition.loop_names = parsed({text(item), item.place()}, parse_loop_names);
        if (key == "stop" && !item.value->is_boolean())
            diagnostics.error(item.place(), "a transition's stop is true or false; the end time belongs in [run]");
        if (key == "stop") transition.stop = item.value->value_or(false);
    }

    void read_run(const Item& table) {
        spec_.run_place = table.key.place;
        std::vector<std::string_view> known = names_of(run_keys());
        known.emplace_back("tableau");
        for (const Item& item : items(table, known)) {
            if (item.key.text == "tableau") read_tableau(item);
            else
                spec_.run.push_back({{item.key},
                                     find_run_key(item.key.text)->word != nullptr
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
};

}  // namespace

void report(Diagnostics& diagnostics, const Formula& formula, const ExpressionError& error) {
    if (formula.flag.empty() && error.offset == ExpressionError::whole) diagnostics.error(formula.place, error.what());
    else if (formula.flag.empty())
        diagnostics.error(diagnostics.source(formula.place).inside_string(formula.place, error.offset), error.what());
    else diagnostics.error({}, concat("in ", formula.flag, ": ", error.what()));
}

std::shared_ptr<const Formula> parse_path(Diagnostics& diagnostics, Formula path) {
    try {
        path.tokens = parse_key(path.text);
        const Token* head = &path.tokens.back();
        while (head->kind == Token::Kind::index || head->kind == Token::Kind::member) head = &head->operand(0);
        if (head->kind != Token::Kind::name)
            throw ExpressionError(0, "write a name, with or without indices, as in x[i in 1:n]");
    } catch (const ExpressionError& error) {
        report(diagnostics, path, {error.offset, concat(in_quotes(path.text), " cannot be a name: ", error.what())});
        return nullptr;
    }
    return std::make_shared<Formula>(std::move(path));
}

Spec read_spec(Source source, int file) {
    Spec spec;
    spec.source = std::move(source);
    Diagnostics diagnostics({&spec.source});
    const toml::table root = parse_toml(spec.source, diagnostics, file);
    if (const toml::node* format = root.get("format");
        format != nullptr && format->value<double>() != 1 && format->value<std::string_view>() != "1") {
        diagnostics.error(place_of(format->source(), file),
                          "this Saltus reads format 1 only; a later format needs a later Saltus");
        diagnostics.throw_if_any();
    }
    Reader(spec, diagnostics).read({{"the file", {.file = file}}, &root});
    diagnostics.throw_if_any();
    return spec;
}

}  // namespace saltus::detail
