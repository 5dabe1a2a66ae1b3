#include "engine/scenario/variants.hpp"

#include "hybrid/automaton/mode_graph.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

/// Which items need which. An expression that several share is one more vertex, after the items, so that a sum which
/// all of them read is gone through once.
class Needs {
public:
    Needs(const ScalarPool& pool, const std::vector<const Variants*>& items) : graph(items.size()), pool_(pool) {
        for (int i = 0; i < count(items); ++i) index_[items[i]->name.text] = i;
    }

    std::vector<std::vector<int>> graph;

    void add(int item, Scalar formula) {
        if (formula == none) return;
        for (std::vector waiting{std::pair(item, formula)}; !waiting.empty();) {
            const auto [vertex, root] = waiting.back();
            waiting.pop_back();
            pool_.walk(root, [&, vertex = vertex, root = root](Scalar id) {
                const ScalarNode& node = pool_[id];
                if (node.kind == ScalarNode::Kind::name)
                    if (const auto found = index_.find(pool_.word(id)); found != index_.end())
                        graph[vertex].push_back(found->second);
                if (!node.has(ScalarNode::has_names)) return false;
                if (!node.is_shared() || (id == root && vertex != item)) return true;
                const auto [known, added] = shared_.try_emplace(id, count(graph));
                graph[vertex].push_back(known->second);
                if (added) graph.emplace_back();
                if (added) waiting.emplace_back(known->second, id);
                return false;
            });
        }
    }

private:
    const ScalarPool& pool_;
    std::unordered_map<std::string_view, int> index_;
    std::unordered_map<Scalar, int> shared_;
};

bool is_circular(const std::vector<int>& group, const std::vector<std::vector<int>>& needs) {
    return group.size() > 1 || contains(needs[group[0]], group[0]);
}

void report_circle(PartialModel& partial, const std::vector<const Variants*>& items,
                   const std::vector<std::vector<int>>& needs, int start) {
    constexpr std::size_t most_shown = 30;
    std::vector<std::string_view> names;
    for (const int item : circle_through(needs, start))
        if (item < count(items))
            names.push_back(names.size() < most_shown ? std::string_view(items[item]->name.text) : "...");
    names.resize(std::min(names.size(), most_shown + 1));
    names.push_back(names.front());
    partial.diagnostics.error(
        items[start]->name.place,
        concat("these need one another in a cycle: ", joined(names, " -> "),
               ". To solve equations together, or one that reads its own delay, use [algebraic]"));
}

/// Definitions may use one another one way round in one mode and the other way in another, as a voltage and a
/// current do. Then each mode has an order of its own.
void lower_mode_by_mode(PartialModel& partial, const std::vector<const Variants*>& items) {
    int automaton = none;
    for (const Variants* item : items) automaton = std::max(automaton, item->automaton);
    std::vector<Term> merged(items.size(), partial.graph.constant(not_a_number));
    for (int mode = 0; mode < (automaton == none ? 1 : count(partial.model.automata[automaton].modes)); ++mode) {
        Needs needs(partial.pool, items);
        const auto formula_of = [&](int i) {
            return items[i]->automaton == automaton ? items[i]->in_mode(mode) : items[i]->common;
        };
        for (int i = 0; i < count(items); ++i) {
            needs.add(i, formula_of(i));
            for (const auto& variant : items[i]->by_mode)
                if (items[i]->automaton != automaton) needs.add(i, variant.second);
        }
        for (const std::vector<int>& group : dependency_order(needs.graph)) {
            const int i = group[0];
            if (i >= count(items)) continue;
            if (is_circular(group, needs.graph)) return report_circle(partial, items, needs.graph, i);
            const bool foreign = items[i]->automaton != none && items[i]->automaton != automaton;
            if (formula_of(i) == none && !foreign) continue;
            const Value value = foreign ? merge(partial, *items[i], partial.graph.constant(not_a_number))
                                        : lower(partial, formula_of(i), {.automaton = automaton, .modes = {mode}});
            partial.symbols[items[i]->name.text].node = value.term.id;
            partial.symbols[items[i]->name.text].is_condition = value.is_condition;
            merged[i] = select(partial.in_mode(automaton, mode), value.term, merged[i]);
        }
    }
    for (int i = 0; i < count(items); ++i) partial.symbols[items[i]->name.text].node = merged[i].id;
}

}  // namespace

Scalar Variants::in_mode(int mode) const {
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

std::vector<Variants> gather(PartialModel& partial, std::vector<FlatEntry> FlatBlock::*list, const char* what) {
    std::vector<Variants> items;
    std::unordered_map<std::string, std::size_t> index;
    const auto item_for = [&](const FlatEntry& given) -> Variants& {
        const Word& name = given.name;
        const auto [entry, added] = index.try_emplace(name.text, items.size());
        Variants& item = added ? items.emplace_back(Variants{name, none, given.part}) : items[entry->second];
        item.name.place = std::min(item.name.place, name.place);
        return item;
    };
    for (const FlatEntry& entry : partial.flat.common.*list) item_for(entry).common = entry.value;
    const auto& automata = partial.flat.automata;
    for (int a = 0; a < count(automata); ++a) {
        for (int mode = 0; mode < count(automata[a].modes); ++mode) {
            for (const FlatEntry& entry : automata[a].modes[mode].*list) {
                const Word& name = entry.name;
                Variants& item = item_for(entry);
                if (item.automaton != none && item.automaton != a) {
                    partial.diagnostics.error(name.place,
                                              concat("the automata ", in_quotes(automata[item.automaton].name), " and ",
                                                     in_quotes(automata[a].name), " both give ", what, " to ",
                                                     in_quotes(name.text), "; only one may"));
                    continue;
                }
                item.automaton = a;
                item.by_mode.emplace_back(mode, entry.value);
            }
        }
    }
    std::stable_sort(items.begin(), items.end(), [](const Variants& a, const Variants& b) {
        return std::tie(a.part, a.name.place) < std::tie(b.part, b.name.place);
    });
    return items;
}

Value merge(PartialModel& partial, const Variants& variants, Term otherwise) {
    const std::vector<int> others = variants.other_modes(partial);
    const bool all_replaced = variants.automaton != none && others.empty();
    Value merged{otherwise, true};
    if (variants.common != none)
        merged = lower(partial, variants.common, {.automaton = variants.automaton, .modes = others});
    for (const auto& [mode, formula] : variants.by_mode) {
        const Value value = lower(partial, formula, {.automaton = variants.automaton, .modes = {mode}});
        const bool is_default = all_replaced && mode == 0;
        merged = {is_default ? value.term : select(partial.in_mode(variants.automaton, mode), value.term, merged.term),
                  value.is_condition && (merged.is_condition || is_default)};
    }
    return merged;
}

void note_modes(const PartialModel& partial, const Variants& variants, Symbol& symbol) {
    if (variants.common != none || variants.other_modes(partial).empty()) return;
    symbol.automaton = variants.automaton;
    for (const auto& variant : variants.by_mode) symbol.modes.push_back(variant.first);
}

void lower_in_order(PartialModel& partial, const std::vector<Variants>& items,
                    const std::function<void(const Variants&)>& lower_one) {
    std::vector<const Variants*> all;
    all.reserve(items.size());
    for (const Variants& item : items) all.push_back(&item);
    Needs needs(partial.pool, all);
    for (int i = 0; i < count(items); ++i) {
        needs.add(i, items[i].common);
        for (const auto& variant : items[i].by_mode) needs.add(i, variant.second);
    }
    for (const std::vector<int>& group : dependency_order(needs.graph)) {
        if (!is_circular(group, needs.graph)) {
            if (group[0] < count(items)) lower_one(items[group[0]]);
            continue;
        }
        std::vector<const Variants*> tangled;
        for (const int i : group)
            if (i < count(items)) tangled.push_back(&items[i]);
        lower_mode_by_mode(partial, tangled);
    }
}

}  // namespace saltus::detail
