#include "engine/scenario/variants.hpp"

#include "hybrid/automaton/mode_graph.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

using Index = std::unordered_map<std::string_view, int>;

Index index_by_name(const std::vector<const Variants*>& items) {
    Index index;
    for (int i = 0; i < count(items); ++i) index[items[i]->name.text] = i;
    return index;
}

void add_needs(const Formula* formula, const Index& index, std::vector<int>& needs) {
    if (formula == nullptr) return;
    for (const Token& token : formula->tokens)
        if (const auto found = index.find(token.text); token.kind == Token::Kind::name && found != index.end())
            needs.push_back(found->second);
}

bool is_circular(const std::vector<int>& group, const std::vector<std::vector<int>>& needs) {
    return group.size() > 1 || contains(needs[group[0]], group[0]);
}

void report_circle(PartialModel& partial, const std::vector<const Variants*>& items,
                   const std::vector<std::vector<int>>& needs, int start) {
    constexpr std::size_t most_shown = 30;
    std::vector<std::string_view> names;
    for (const int item : circle_through(needs, start))
        names.push_back(names.size() < most_shown ? std::string_view(items[item]->name.text) : "...");
    names.resize(std::min(names.size(), most_shown + 1));
    names.push_back(names.front());
    partial.diagnostics.error(items[start]->name.place,
                              concat("these need one another in a cycle: ", joined(names, " -> "),
                                     ". To solve equations together, use [algebraic]"));
}

/// Definitions may use one another one way round in one mode and the other way in another, as a voltage and a
/// current do. Then each mode has an order of its own.
void lower_mode_by_mode(PartialModel& partial, const std::vector<const Variants*>& items) {
    int automaton = none;
    for (const Variants* item : items) automaton = std::max(automaton, item->automaton);
    const Index index = index_by_name(items);
    std::vector<Term> merged(items.size(), partial.graph.constant(not_a_number));
    for (int mode = 0; mode < (automaton == none ? 1 : count(partial.model.automata[automaton].modes)); ++mode) {
        std::vector<std::vector<int>> needs(items.size());
        const auto formula_of = [&](int i) {
            return items[i]->automaton == automaton ? items[i]->in_mode(mode) : items[i]->common;
        };
        for (int i = 0; i < count(items); ++i) {
            add_needs(formula_of(i), index, needs[i]);
            for (const auto& variant : items[i]->by_mode)
                if (items[i]->automaton != automaton) add_needs(variant.second, index, needs[i]);
        }
        for (const std::vector<int>& group : dependency_order(needs)) {
            if (is_circular(group, needs)) return report_circle(partial, items, needs, group[0]);
            const int i = group[0];
            const bool foreign = items[i]->automaton != none && items[i]->automaton != automaton;
            if (formula_of(i) == nullptr && !foreign) continue;
            const Value value = foreign ? merge(partial, *items[i], partial.graph.constant(not_a_number))
                                        : lower(partial, *formula_of(i), {.automaton = automaton, .modes = {mode}});
            partial.symbols[items[i]->name.text].node = value.term.id;
            partial.symbols[items[i]->name.text].is_condition = value.is_condition;
            merged[i] = select(partial.in_mode(automaton, mode), value.term, merged[i]);
        }
    }
    for (int i = 0; i < count(items); ++i) partial.symbols[items[i]->name.text].node = merged[i].id;
}

}  // namespace

const Formula* Variants::in_mode(int mode) const {
    const auto found =
        std::partition_point(by_mode.begin(), by_mode.end(), [&](const auto& variant) { return variant.first < mode; });
    return found != by_mode.end() && found->first == mode ? found->second : common;
}

std::vector<int> Variants::other_modes(const PartialModel& partial) const {
    std::vector<int> modes;
    for (int mode = 0; automaton != none && mode < count(partial.model.automata[automaton].modes); ++mode)
        if (in_mode(mode) == common) modes.push_back(mode);
    return modes;
}

std::vector<Variants> gather(PartialModel& partial, const Listing& listing, const char* what) {
    std::vector<Variants> items;
    std::unordered_map<std::string, std::size_t> index;
    const auto item_for = [&](const Word& name) -> Variants& {
        const auto [entry, added] = index.try_emplace(name.text, items.size());
        Variants& item = added ? items.emplace_back(Variants{name}) : items[entry->second];
        item.name.place = std::min(item.name.place, name.place);
        return item;
    };
    for (const auto& [name, formula] : listing(partial.spec.common)) {
        if (std::exchange(item_for(name).common, formula) != nullptr)
            partial.diagnostics.error(name.place, concat(in_quotes(name.text), " is given twice"));
    }
    const auto& automata = partial.spec.automata;
    for (int a = 0; a < count(automata); ++a) {
        for (int mode = 0; mode < count(automata[a].modes); ++mode) {
            for (const auto& [name, formula] : listing(automata[a].modes[mode].block)) {
                Variants& item = item_for(name);
                if (item.automaton != none && item.automaton != a) {
                    partial.diagnostics.error(
                        name.place, concat("the automata ", in_quotes(automata[item.automaton].name.text), " and ",
                                           in_quotes(automata[a].name.text), " both give ", what, " to ",
                                           in_quotes(name.text), "; only one may"));
                    continue;
                }
                item.automaton = a;
                item.by_mode.emplace_back(mode, formula);
            }
        }
    }
    std::stable_sort(items.begin(), items.end(),
                     [](const Variants& a, const Variants& b) { return a.name.place < b.name.place; });
    return items;
}

Value merge(PartialModel& partial, const Variants& variants, Term otherwise) {
    const std::vector<int> others = variants.other_modes(partial);
    const bool all_replaced = variants.automaton != none && others.empty();
    Value merged{otherwise, true};
    if (variants.common != nullptr)
        merged = lower(partial, *variants.common, {.automaton = variants.automaton, .modes = others});
    for (const auto& [mode, formula] : variants.by_mode) {
        const Value value = lower(partial, *formula, {.automaton = variants.automaton, .modes = {mode}});
        const bool is_default = all_replaced && mode == 0;
        merged = {is_default ? value.term : select(partial.in_mode(variants.automaton, mode), value.term, merged.term),
                  value.is_condition && (merged.is_condition || is_default)};
    }
    return merged;
}

void note_modes(const PartialModel& partial, const Variants& variants, Symbol& symbol) {
    if (variants.common != nullptr || variants.other_modes(partial).empty()) return;
    symbol.automaton = variants.automaton;
    for (const auto& variant : variants.by_mode) symbol.modes.push_back(variant.first);
}

void lower_in_order(PartialModel& partial, const std::vector<Variants>& items,
                    const std::function<void(const Variants&)>& lower_one) {
    std::vector<const Variants*> all;
    all.reserve(items.size());
    for (const Variants& item : items) all.push_back(&item);
    const Index index = index_by_name(all);
    std::vector<std::vector<int>> needs(items.size());
    for (int i = 0; i < count(items); ++i) {
        add_needs(items[i].common, index, needs[i]);
        for (const auto& variant : items[i].by_mode) add_needs(variant.second, index, needs[i]);
    }
    for (const std::vector<int>& group : dependency_order(needs)) {
        if (!is_circular(group, needs)) {
            lower_one(items[group[0]]);
            continue;
        }
        std::vector<const Variants*> tangled;
        tangled.reserve(group.size());
        for (const int i : group) tangled.push_back(&items[i]);
        lower_mode_by_mode(partial, tangled);
    }
}

}  // namespace saltus::detail
