#include "engine/plot/plot_choice.hpp"

#include <numeric>
#include <unordered_map>

#include "engine/plot/captions.hpp"
#include "engine/plot/name_indices.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// In the order of their first entries.
std::vector<NamedEntries> arrays_among(const Structure& model, const std::vector<int>& variables) {
    std::vector<NamedEntries> arrays;
    std::unordered_map<std::string, std::size_t> places;
    for (const int variable : variables) {
        const auto [place, added] = places.try_emplace(without_indices(model.variables[variable].name), arrays.size());
        if (added) arrays.push_back({place->first, {}});
        arrays[place->second].variables.push_back(variable);
    }
    for (NamedEntries& array : arrays)
        if (array.variables.size() == 1) array.name = model.variables[array.variables[0]].name;
    return arrays;
}

std::vector<Overlay> usual_panels(const Compiled& compiled) {
    // About a screen's height.
    constexpr std::size_t most_panels = 8;
    // Most definitions only serve the equations. They fill up a picture that has fewer panels than this.
    constexpr std::size_t fewest_panels = 3;
    const bool are_chosen = compiled.document->spec().columns.has_value();
    std::vector<Overlay> panels;
    for (NamedEntries& array : arrays_among(*compiled.model, compiled.columns)) {
        const bool is_definition = compiled.model->variables[array.variables[0]].kind == Variable::Kind::definition;
        if (panels.size() < (is_definition && !are_chosen ? fewest_panels : most_panels))
            panels.push_back({std::move(array)});
    }
    return panels;
}

[[noreturn]] void refuse_column(const Structure& model, const std::string& name) {
    const std::string wrong = concat("cannot plot ", in_quotes(name), ": ");
    const std::string array = without_indices(name);
    if (const std::vector<int> entries = variables_named(model, array); !entries.empty()) {
        const std::string& first = model.variables[entries.front()].name;
        if (first == array) throw Error(concat(wrong, in_quotes(array), " is not an array"));
        throw Error(concat(wrong, "the entries of ", in_quotes(array), " go from ", first, " to ",
                           model.variables[entries.back()].name));
    }
    if (name == "t" || name == "mode" || name.ends_with(".mode"))
        throw Error(wrong + "time and the modes are always drawn, and are not among the columns");
    std::vector<int> all(model.variables.size());
    std::iota(all.begin(), all.end(), 0);
    const std::vector<NamedEntries> arrays = arrays_among(model, all);
    throw Error(concat(wrong, "it is not a state, an unknown, an input or a definition",
                       suggest_or_list(array, names_of(arrays))));
}

NamedEntries entries_named(const Structure& model, const std::string& written) {
    NamedEntries entries{entry_name(normal_name(trimmed(written))), {}};
    if (entries.name.find(':') == std::string::npos) entries.variables = variables_named(model, entries.name);
    else
        for (int i = 0; i < count(model.variables); ++i)
            if (is_in_slice(model.variables[i].name, entries.name)) entries.variables.push_back(i);
    if (entries.variables.empty()) refuse_column(model, entries.name);
    return entries;
}

/// NaN for what is no number.
double window_end(std::string_view text, double if_left_out) {
    text = trimmed(text);
    if (text.empty()) return if_left_out;
    if (text.starts_with('+')) text.remove_prefix(1);
    double time = not_a_number;
    const char* end = text.data() + text.size();
    return std::from_chars(text.data(), end, time).ptr == end ? time : not_a_number;
}

}  // namespace

std::vector<Overlay> choose_panels(const Compiled& compiled, const std::string& columns) {
    if (columns.empty()) return usual_panels(compiled);
    std::vector<Overlay> panels;
    for (const std::string& panel : split_outside_brackets(columns, ';')) {
        panels.emplace_back();
        for (const std::string& name : split_outside_brackets(panel, ',')) {
            if (trimmed(name).empty())
                throw Error(concat("a name is missing in the plot's columns, ", in_quotes(columns)));
            panels.back().push_back(entries_named(*compiled.model, name));
        }
    }
    return panels;
}

std::vector<int> choose_phase_pair(const Compiled& compiled) {
    // A longer vector is many like things, and one of those against the next is no phase portrait.
    constexpr std::size_t longest_state_vector = 4;
    std::vector<int> states = compiled.columns;
    std::erase_if(states, [&](int i) { return compiled.model->variables[i].store != Variable::Store::y; });
    const std::vector<NamedEntries> arrays = arrays_among(*compiled.model, states);
    if (arrays.empty() || arrays[0].variables.size() > longest_state_vector) return {};
    const std::vector<int>& first = arrays[0].variables;
    if (arrays.size() > 1 && arrays[1].variables.size() == first.size()) return {first[0], arrays[1].variables[0]};
    return first.size() > 1 ? std::vector{first[0], first[1]} : std::vector<int>{};
}

std::string describe_undrawn(const Compiled& compiled, const std::vector<Overlay>& panels) {
    std::vector<bool> is_drawn(compiled.model->variables.size());
    std::set<std::string> partly_drawn;
    for (const Overlay& panel : panels) {
        for (const NamedEntries& entries : panel) {
            partly_drawn.insert(without_indices(entries.name));
            for (const int variable : entries.variables) is_drawn[variable] = true;
        }
    }
    std::vector<int> undrawn = compiled.columns;
    std::erase_if(undrawn, [&](int variable) { return is_drawn[variable]; });
    const std::vector<NamedEntries> arrays = arrays_among(*compiled.model, undrawn);
    if (arrays.empty()) return "";
    std::vector<std::string> names;
    names.reserve(arrays.size());
    for (const NamedEntries& array : arrays)
        names.push_back(concat(partly_drawn.contains(array.name) ? "the rest of " : "", array.name));
    return not_drawn(names) + " Choose with --plot-columns.";
}

TimeWindow choose_window(const Options& options, const std::string& window) {
    const double stop = options.stop.value_or(infinity);
    TimeWindow run{.is_backward = stop < options.start};
    run.from = run.shown(options.start);
    run.to = run.shown(stop);
    if (window.empty()) return run;
    const std::vector<std::string> ends = split_outside_brackets(window, ':');
    double from = run.shown(window_end(ends.front(), run.shown(-infinity)));
    double to = run.shown(window_end(ends.back(), run.shown(infinity)));
    if (ends.size() != 2 || std::isnan(from) || std::isnan(to))
        throw Error(concat("the plot's window must be FROM:TO, as in 2:5, 2: or :5, and not ", in_quotes(window)));
    // The picture of a backward run has its times rising too, so both orders come naturally.
    if (run.is_backward && from > to) std::swap(from, to);
    if (from >= to) throw Error(concat("the plot's window ", in_quotes(window), " must end after it begins"));
    if (from >= run.to || to <= run.from)
        throw Error(concat("the plot's window ", in_quotes(window), " is outside the run, which goes from ",
                           options.start, " to ", stop));
    return {std::max(from, run.from), std::min(to, run.to), run.is_backward};
}

}  // namespace saltus::detail
