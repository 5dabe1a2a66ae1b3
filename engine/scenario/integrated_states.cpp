#include "engine/scenario/integrated_states.hpp"

namespace saltus::detail {

namespace {

using Names = std::unordered_set<std::string_view>;
using Formulas = std::unordered_multimap<std::string_view, Scalar>;

class StateUses {
public:
    explicit StateUses(const FlatModel& flat)
        : flat_(flat),
          pool_(flat.pool),
          flows_(formulas_of(&FlatBlock::flow)),
          definitions_(formulas_of(&FlatBlock::define)) {
        for (const FlatEntry& state : flat.states) states_.insert(state.name.text);
    }

    void add_delayed_names(std::unordered_set<std::string>& names) const {
        const auto scan = [&](Scalar formula) {
            if (formula == none || !pool_[formula].has(ScalarNode::delays)) return;
            pool_.walk(formula, [&](Scalar id) {
                if (is_delay_of_name(id)) names.insert(pool_.word(pool_.operand(id, 0)));
                return pool_[id].has(ScalarNode::delays);
            });
        };
        flat_.for_each_block([&](const FlatBlock& block) {
            for (const auto* list : {&block.flow, &block.define, &block.algebraic})
                for (const FlatEntry& entry : *list) scan(entry.value);
        });
        for (const FlatTransition& transition : flat_.transitions) {
            std::ranges::for_each(transition.arguments, scan);
            for (const FlatEntry& entry : transition.reset) scan(entry.value);
            scan(transition.test);
        }
    }

    void add_struck(const FlatTransition& transition, FlowlessStates& found) const {
        const TransitionSpec& spec = *transition.spec;
        const bool can_keep_mode =
            !spec.to || spec.from.empty() ||
            std::ranges::any_of(spec.from, [&](const Word& mode) { return mode.text == spec.to->text; });
        Names in_rate_of_guard;
        for (const FlatEntry& entry : transition.reset) {
            const std::string& state = entry.name.text;
            if (flows_.contains(state)) continue;
            bool reads_motion = false;
            for_present_names(entry.value, [&](const std::string& name) {
                reads_motion |= flows_.contains(name) || definitions_.contains(name);
            });
            if (reads_motion && mentions(entry.value, state)) found.integrated.insert(state);
            if (!can_keep_mode || !is_law_of_impact(transition, entry)) continue;
            if (in_rate_of_guard.empty()) {
                Names in_guard;
                add_names(transition.arguments.front(), in_guard);
                for (const std::string_view name : in_guard)
                    for (auto [flow, end] = flows_.equal_range(name); flow != end; ++flow)
                        add_names(flow->second, in_rate_of_guard);
            }
            if (in_rate_of_guard.contains(state)) found.velocities.insert(state);
        }
    }

private:
    Formulas formulas_of(std::vector<FlatEntry> FlatBlock::*list) const {
        Formulas formulas;
        flat_.for_each_block([&](const FlatBlock& block) {
            for (const FlatEntry& entry : block.*list) formulas.emplace(entry.name.text, entry.value);
        });
        return formulas;
    }

    bool is_delay_of_name(Scalar id) const {
        return pool_[id].kind == ScalarNode::Kind::delay && pool_[pool_.operand(id, 0)].kind == ScalarNode::Kind::name;
    }

    /// Those that a formula reads now, and not in the past.
    void for_present_names(Scalar formula, const std::function<void(const std::string&)>& visit) const {
        pool_.walk(formula, [&](Scalar id) {
            if (pool_[id].kind == ScalarNode::Kind::name) visit(pool_.word(id));
            if (pool_[id].kind != ScalarNode::Kind::delay) return true;
            for_present_names(pool_.operand(id, 1), visit);
            return false;
        });
    }

    /// How many of a formula's names and operators pass a test.
    int count_words(Scalar formula, const std::function<bool(const std::string&)>& passes) const {
        int found = 0;
        pool_.walk(formula, [&](Scalar id) {
            if (pool_[id].kind == ScalarNode::Kind::name || pool_[id].kind == ScalarNode::Kind::operation)
                found += passes(pool_.word(id)) ? 1 : 0;
            return true;
        });
        return found;
    }

    bool mentions(Scalar formula, const std::string& name) const {
        return count_words(formula, [&](const std::string& word) { return word == name; }) > 0;
    }

    /// Adds the names that a formula reads, through definitions too.
    void add_names(Scalar formula, Names& names) const {
        for (std::vector waiting{formula}; !waiting.empty();) {
            const Scalar next = waiting.back();
            waiting.pop_back();
            for_present_names(next, [&](const std::string& name) {
                if (!names.insert(name).second) return;
                for (auto [entry, end] = definitions_.equal_range(name); entry != end; ++entry)
                    waiting.push_back(entry->second);
            });
        }
    }

    /// Whether a reset could be a law of impact. A count that goes up by a fixed amount is none, and nor is a new
    /// setting, unless that is 0 and the guard would otherwise hold for ever.
    bool is_law_of_impact(const FlatTransition& transition, const FlatEntry& entry) const {
        const ScalarNode& top = pool_[entry.value];
        const int states_read =
            count_words(entry.value, [this](const std::string& word) { return states_.contains(word); });
        if (states_read == 1 && mentions(entry.value, entry.name.text))
            return (!mentions(entry.value, "+") && !mentions(entry.value, "-")) ||
                   (top.kind == ScalarNode::Kind::operation && contains(std::array{"*", "/"}, pool_.word(entry.value)));
        const bool is_zero = top.kind == ScalarNode::Kind::number && top.number == 0;
        return states_read > 0 || (is_zero && transition.spec->trigger == Trigger::when &&
                                   !mentions(transition.arguments.front(), entry.name.text));
    }

    const FlatModel& flat_;
    const ScalarPool& pool_;
    Formulas flows_;
    Formulas definitions_;
    Names states_;
};

}  // namespace

FlowlessStates::FlowlessStates(const FlatModel& flat) {
    const StateUses uses(flat);
    uses.add_delayed_names(integrated);
    for (const FlatInertia& inertia : flat.inertia)
        for (const Scalar velocity : inertia.velocities)
            if (flat.pool[velocity].kind == ScalarNode::Kind::name) integrated.insert(flat.pool.word(velocity));
    for (const FlatTransition& transition : flat.transitions)
        if (transition.spec->trigger < Trigger::at) uses.add_struck(transition, *this);
}

}  // namespace saltus::detail
