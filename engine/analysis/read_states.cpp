#include "engine/analysis/read_states.hpp"

#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// Follows formulas back to the states that they read, through the sides of surfaces and through the unknowns.
class StateReads {
public:
    explicit StateReads(const Compiled& compiled)
        : model_(*compiled.model),
          graph_(compiled.code->graph),
          roots_(compiled.code->roots),
          state_of_(model_.input_of_slot(count(model_.initial.held)), none),
          behind_(state_of_.size()),
          updates_(model_.variables.size()),
          seen_(graph_.size()) {
        for (int k = 0; k < count(model_.variables); ++k) {
            const Variable& variable = model_.variables[k];
            if (variable.kind != Variable::Kind::state) continue;
            state_of_[input_of(variable.store, variable.index)] = k;
        }
        for (const Roots::Reset& reset : roots_.resets)
            for (int k = 0; k < count(reset.targets); ++k)
                if (const int state = state_of_[input_of(reset.targets[k].first, reset.targets[k].second)];
                    state != none)
                    updates_[state].push_back(reset.values[k]);
        for (int j = 0; j < count(model_.surfaces); ++j)
            behind_[model_.input_of_slot(model_.surfaces[j].slot)] = {roots_.surfaces[j]};
        for (int i = model_.states; i < model_.size(); ++i)
            behind_[i].assign(roots_.flows.begin() + model_.states, roots_.flows.end());
        const Network& network = model_.constraints.network;
        for (const Network::Unknown& unknown : network.unknowns)
            behind_[model_.input_of_slot(unknown.slot)].assign(
                roots_.lists[network.list].begin(), roots_.lists[network.list].begin() + count(network.unknowns));
    }

    struct Found {
        std::vector<int> states;
        bool has_time = false;
    };

    /// What the guards, the contacts and the masses read.
    Found of_rules() {
        std::vector<int> nodes;
        for (int i = 0; i < count(model_.transitions); ++i) {
            // That a run ends at some time or count changes nothing before then.
            if (model_.transitions[i].stop) continue;
            nodes.push_back(roots_.logic[model_.surfaces.size() + i]);
            if (roots_.resets[i].test != none) nodes.push_back(roots_.resets[i].test);
            if (model_.transitions[i].is_crossing())
                nodes.push_back(roots_.surfaces[model_.transitions[i].surfaces[0]]);
        }
        for (const Body& body : model_.constraints.bodies)
            std::ranges::copy(roots_.lists[body.list], std::back_inserter(nodes));
        for (const Constraint& constraint : model_.constraints.all)
            std::ranges::copy(roots_.lists[constraint.list], std::back_inserter(nodes));
        return read_by(std::move(nodes));
    }

    /// What the transitions that end the run read.
    Found of_endings() {
        std::vector<int> nodes;
        for (int i = 0; i < count(model_.transitions); ++i) {
            if (!model_.transitions[i].stop) continue;
            for (const int surface : model_.transitions[i].surfaces) nodes.push_back(roots_.surfaces[surface]);
            nodes.push_back(roots_.logic[model_.surfaces.size() + i]);
            if (roots_.resets[i].test != none) nodes.push_back(roots_.resets[i].test);
        }
        return read_by(std::move(nodes));
    }

    /// What a state's flow and resets read. That includes the state itself, unless they only add to it.
    Found of_state(int state) {
        const Variable& variable = model_.variables[state];
        std::vector<int> nodes;
        std::vector<int> sums;
        if (variable.store == Variable::Store::y) nodes.push_back(roots_.flows[variable.index]);
        for (const int value : updates_[state]) (slope_by(value, state) == 1 ? sums : nodes).push_back(value);
        Found found = read_by(std::move(nodes));
        const Found added = read_by(std::move(sums));
        found.has_time |= added.has_time;
        std::ranges::remove_copy(added.states, std::back_inserter(found.states), state);
        return found;
    }

    bool is_time_stamp(int state) const {
        return model_.variables[state].store == Variable::Store::held && !updates_[state].empty() &&
               std::ranges::all_of(updates_[state], [&](int value) { return slope_by(value, none) == 1; });
    }

    /// The state at an entry of Transition::targets, or none.
    int state_at(int input) const { return state_of_[input]; }

private:
    int input_of(Variable::Store store, int index) const {
        return store == Variable::Store::y ? index : model_.input_of_slot(index);
    }
    int input_of(const Node& node) const {
        if (node.op != Op::load || (node.array != Array::y && node.array != Array::held)) return none;
        return node.array == Array::y ? node.index : model_.input_of_slot(node.index);
    }

    Found read_by(std::vector<int> waiting) {
        Found found;
        ++search_;
        while (!waiting.empty()) {
            const int id = waiting.back();
            waiting.pop_back();
            if (std::exchange(seen_[id], search_) == search_) continue;
            const Node& node = graph_[id];
            found.has_time |= (node.traits & on_time) != 0;
            for (int k = 0; k < operand_count(node.op); ++k) waiting.push_back(node.operands[k]);
            const int input = input_of(node);
            if (input == none) continue;
            if (state_of_[input] != none) found.states.push_back(state_of_[input]);
            found.has_time |= std::ranges::any_of(
                model_.recordings, [&](const Recording& one) { return model_.input_of_slot(one.slot) == input; });
            std::ranges::copy(behind_[input], std::back_inserter(waiting));
        }
        return found;
    }

    /// The constant a if the formula is a * state plus what does not read the state. Otherwise NaN. None stands for
    /// `t`.
    double slope_by(int root, int state) const {
        std::map<int, double> slopes;
        for (const int id : graph_.cone(std::array{root})) {
            const Node& node = graph_[id];
            std::array<double, 3> of{};
            for (int k = 0; k < operand_count(node.op); ++k) of[k] = slopes[node.operands[k]];
            const auto factor = [&](int k) {
                const Node& operand = graph_[node.operands[k]];
                return operand.op == Op::constant ? operand.value : not_a_number;
            };
            double& slope = slopes[id];
            if (input_of(node) != none) slope = state != none && state_of_[input_of(node)] == state ? 1 : 0;
            else if (node.op == Op::load) slope = state == none && (node.traits & on_time) != 0 ? 1 : 0;
            else if (of == std::array<double, 3>{}) slope = 0;
            else if (node.op == Op::add) slope = of[0] + of[1];
            else if (node.op == Op::subtract) slope = of[0] - of[1];
            else if (node.op == Op::multiply) slope = of[0] != 0 ? of[0] * factor(1) : of[1] * factor(0);
            else if (node.op == Op::divide) slope = of[0] / factor(1);
            else slope = node.op == Op::select && of[0] == 0 && of[1] == of[2] ? of[1] : not_a_number;
        }
        return slopes[root];
    }

    const Structure& model_;
    const Graph& graph_;
    const Roots& roots_;
    std::vector<int> state_of_;              // for each entry of y, and then of `held`
    std::vector<std::vector<int>> behind_;   // for the same: the formulas that decide a side or an unknown
    std::vector<std::vector<int>> updates_;  // for each variable: the values that resets give it
    std::vector<int> seen_;
    int search_ = 0;
};

std::vector<bool> marks_of_ignored(const Structure& model, const std::vector<std::string>& ignored) {
    std::vector<bool> marks(model.variables.size());
    std::vector<std::string_view> states;
    for (const Variable& variable : model.variables)
        if (variable.kind == Variable::Kind::state) states.emplace_back(variable.name);
    for (const std::string& written : ignored) {
        const std::string name = entry_name(normal_name(trimmed(written)));
        std::vector<int> named = variables_named(model, name);
        std::erase_if(named, [&](int k) { return model.variables[k].kind != Variable::Kind::state; });
        if (named.empty())
            throw Error(
                concat(in_quotes(name), " cannot be ignored, since it is not a state", suggest_or_list(name, states)));
        for (const int k : named) marks[k] = true;
    }
    return marks;
}

/// These states, the rules, and all that they read in turn.
StateReads::Found all_behind(StateReads& reads, const Structure& model, const std::vector<int>& states) {
    StateReads::Found all = reads.of_rules();
    std::vector<int> waiting = std::exchange(all.states, {});
    waiting.insert(waiting.end(), states.begin(), states.end());
    std::vector<bool> is_done(model.variables.size());
    while (!waiting.empty()) {
        const int state = waiting.back();
        waiting.pop_back();
        if (is_done[state]) continue;
        is_done[state] = true;
        all.states.push_back(state);
        const StateReads::Found found = reads.of_state(state);
        all.has_time |= found.has_time;
        waiting.insert(waiting.end(), found.states.begin(), found.states.end());
    }
    return all;
}

}  // namespace

// States with no reader are taken away one by one, which may leave others with none.
std::vector<int> returning_states(const Compiled& compiled, const std::vector<std::string>& ignored) {
    const Structure& model = *compiled.model;
    const std::vector<bool> is_ignored = marks_of_ignored(model, ignored);
    StateReads reads(compiled);
    std::vector<int> states;
    std::vector<std::vector<int>> read(model.variables.size());
    std::vector<int> readers(model.variables.size());
    for (const StateReads::Found& found : {reads.of_rules(), reads.of_endings()})
        for (const int state : found.states) ++readers[state];
    for (int k = 0; k < count(model.variables); ++k) {
        if (model.variables[k].kind != Variable::Kind::state) continue;
        states.push_back(k);
        read[k] = reads.of_state(k).states;
        if (is_ignored[k]) std::erase(read[k], k);
        for (const int state : read[k]) ++readers[state];
    }
    std::vector<int> unread;
    std::ranges::copy_if(states, std::back_inserter(unread), [&](int k) { return readers[k] == 0; });
    for (std::size_t k = 0; k < unread.size(); ++k)
        for (const int state : read[unread[k]])
            if (--readers[state] == 0) unread.push_back(state);
    std::erase_if(states, [&](int k) { return readers[k] == 0 || is_ignored[k]; });
    return states;
}

std::vector<int> states_behind(const Compiled& compiled, const std::vector<int>& states) {
    StateReads reads(compiled);
    return all_behind(reads, *compiled.model, states).states;
}

std::vector<int> time_stamps(const Compiled& compiled) {
    const StateReads reads(compiled);
    std::vector<int> stamps;
    for (int k = 0; k < count(compiled.model->variables); ++k)
        if (reads.is_time_stamp(k)) stamps.push_back(k);
    return stamps;
}

std::vector<bool> acting_transitions(const Compiled& compiled, const std::vector<int>& states) {
    StateReads reads(compiled);
    const std::vector<int> read = all_behind(reads, *compiled.model, states).states;
    std::vector<bool> acts;
    for (const Transition& transition : compiled.model->transitions)
        acts.push_back(transition.to != none || std::ranges::any_of(transition.targets, [&](int input) {
                           return contains(read, reads.state_at(input));
                       }));
    return acts;
}

bool is_forced(const Compiled& compiled, const std::vector<int>& states) {
    const std::vector<bool> acts = acting_transitions(compiled, states);
    for (int i = 0; i < count(acts); ++i)
        if (acts[i] && compiled.model->transitions[i].trigger == Trigger::every) return true;
    StateReads reads(compiled);
    return all_behind(reads, *compiled.model, states).has_time;
}

}  // namespace saltus::detail
