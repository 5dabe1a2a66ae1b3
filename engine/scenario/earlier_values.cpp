#include "engine/scenario/earlier_values.hpp"

#include "engine/expression/real_terms.hpp"
#include "engine/scenario/lowering.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

Term add_unknown(PartialModel& partial, std::string name, int guess) {
    const Term node = partial.graph.load(Array::y, partial.model.size(), on_state | flowing);
    ++partial.model.unknowns;
    partial.initial_y.push_back(guess);
    partial.model.y_names.push_back(std::move(name));
    return node;
}

/// Whether it reads a jump on a state, or a mode that guards can leave and enter with no reset.
bool can_slide(const PartialModel& partial, Term expression) {
    const auto only_switches = [&](int slot) {
        return std::ranges::count_if(partial.flat.transitions, [&](const FlatTransition& transition) {
                   return partial.model.automata[transition.automaton].slot == slot &&
                          transition.spec->trigger == Trigger::when && transition.spec->to && transition.reset.empty();
               }) > 1;
    };
    return std::ranges::any_of(partial.graph.cone(std::array{expression.id}), [&](int id) {
        const Node& node = partial.graph[id];
        const auto upkeep = partial.upkeep.find(id);
        if (upkeep == partial.upkeep.end())
            return node.op == Op::load && node.array == Array::held && node.index < count(partial.model.automata) &&
                   only_switches(node.index);
        return partial.model.surfaces[upkeep->second.surfaces.front()].jumps != 0 &&
               (partial.graph[upkeep->second.inputs.front()].traits & on_state) != 0;
    });
}

/// Copies expressions, with each of their leaves read at an earlier time.
class TimeShift {
public:
    /// With a node for `is_before_start`, the copies are for that time alone, and read no past.
    TimeShift(PartialModel& partial, Term lag, std::string_view name, int is_before_start = none)
        : partial_(partial), graph_(partial.graph), lag_(lag), name_(name), is_before_start_(is_before_start) {}

    Term of(Term expression) {
        for (std::vector waiting{expression.id}; !waiting.empty();) {
            const int id = waiting.back();
            waiting.pop_back();
            if (copies_.emplace(id, none).second) std::ranges::copy(inputs_of(id), std::back_inserter(waiting));
        }
        for (auto& [id, copy] : copies_) copy = copy_of(graph_.term(id)).id;
        return shifted(expression.id);
    }

private:
    Term shifted(int id) { return graph_.term(id == 0 ? 0 : copies_.at(id)); }

    std::vector<int> inputs_of(int id) const {
        if (const auto read = partial_.past.reads.find(id); read != partial_.past.reads.end())
            return {read->second.lag};
        if (const auto upkeep = partial_.upkeep.find(id); upkeep != partial_.upkeep.end()) return upkeep->second.inputs;
        return {graph_[id].operands.begin(), graph_[id].operands.begin() + operand_count(graph_[id].op)};
    }

    Term copy_of(Term old) {
        const Node node = old.node();
        if (const auto found = partial_.past.reads.find(old.id); found != partial_.past.reads.end()) {
            const PastValues::Read read = found->second;
            return entry_at(graph_.term(read.entry), lag_ + shifted(read.lag));
        }
        if (const auto found = partial_.upkeep.find(old.id); found != partial_.upkeep.end()) {
            const PartialModel::Upkeep upkeep = found->second;
            const Surface surface = partial_.model.surfaces[upkeep.surfaces.front()];
            const Term input = shifted(upkeep.inputs.front());
            const std::string name = concat(surface.name, " in ", name_);
            if (surface.kind == Surface::Kind::stair) return partial_.nearest(input, name, upkeep.axis);
            return partial_.side(input, old.number(0), name, surface.jumps,
                                 surface.jumps != 0 ? std::optional(0) : std::nullopt);
        }
        if (node.op == Op::constant) return old;
        if (node.op != Op::load)
            return graph_.make(node.op, shifted(node.operands[0]).id, shifted(node.operands[1]).id,
                               shifted(node.operands[2]).id, node.index);
        if (old.has(on_time)) return old - lag_;
        for (const Recording& recording : partial_.model.recordings)
            if (const int part = node.index - recording.slot; node.array == Array::held && part >= 0 && part < 3)
                return recorded(recording, part);
        return old.has(on_state | on_events) ? entry_at(old, lag_) : old;
    }

    /// A recording is known at all times, and is read as a table: its value at a row, its slope, or that row's time.
    Term recorded(const Recording& recording, int part) {
        const Vector& times = recording.times;
        const Vector& values = recording.values;
        Vector rows;
        Vector column{std::array{values.front(), 0.0, times.front()}[part]};
        for (int row = 0; row < count(times); ++row) {
            const bool is_last = row + 1 == count(times);
            if (!is_last && times[row + 1] == times[row]) continue;
            rows.push_back(times[row]);
            const double slope = is_last ? 0 : (values[row + 1] - values[row]) / (times[row + 1] - times[row]);
            column.push_back(std::array{values[row], slope, times[row]}[part]);
        }
        const TableAxis& axis = partial_.tables.axis(rows);
        const Term time = graph_.time() - lag_;
        const Term owner = entry_of(partial_.nearest(time, name_, &axis), axis.owners);
        const Term side = partial_.side(time, entry_of(owner, axis.breakpoints), name_, Surface::below, 0);
        return entry_of(owner + 1 - is_negative(side), partial_.tables.column(std::move(column)));
    }

    Term entry_at(Term entry, Term lag) {
        if (is_before_start_ != none) return before_start(entry, lag, is_before_start_);
        return partial_.delayed(entry, lag, name_,
                                [&](Term in_history) { return before_start(entry, lag, in_history.id); });
    }

    Term before_start(Term entry, Term lag, int is_before_start) {
        const Node node = entry.node();
        // An equation that reads its own past would need stand-ins without end, so all of that past is the one value.
        if (node.array == Array::y && node.index >= partial_.model.states)
            return stand_in(entry, is_before_start_ != none ? lag_ : lag, is_before_start);
        const auto found = partial_.past.histories.find(entry.id);
        if (found == partial_.past.histories.end())
            return partial_.at_run_time(
                graph_.term((node.array == Array::y ? partial_.initial_y : partial_.initial_held)[node.index]));
        PastValues::History& history = found->second;
        history.is_read = true;
        return lower_number(partial_, history.formula,
                            {.reach = Context::Reach::time, .time = (graph_.time() - lag).id}) /
               lag.number(history.scale);
    }

    Term stand_in(Term unknown, Term lag, int is_before_start) {
        for (const PastValues::StandIn& known : partial_.past.stand_ins)
            if (known.read.entry == unknown.id && known.read.lag == lag.id) return graph_.term(known.node);
        const int original = unknown.node().index;
        const Term node = add_unknown(partial_, concat(partial_.model.y_names[original], " before the start"),
                                      partial_.initial_y[original]);
        partial_.past.stand_ins.push_back({{unknown.id, lag.id}, node.id, is_before_start, std::string(name_)});
        return node;
    }

    PartialModel& partial_;
    Graph& graph_;
    Term lag_;
    std::string_view name_;
    int is_before_start_;
    std::map<int, int> copies_;
};

}  // namespace

Term earlier_value(PartialModel& partial, Term expression, Term lag, std::string_view name, bool may_blend) {
    if (lag.is(0)) return expression;
    if (!may_blend || !can_slide(partial, expression)) return TimeShift(partial, lag, name).of(expression);
    int& mirror = partial.past.mirrors[expression.id];
    if (mirror == 0) mirror = add_unknown(partial, std::string(name), 0).id;
    return partial.delayed(partial.graph.term(mirror), lag, name, [&](Term in_history) {
        return TimeShift(partial, lag, name, in_history.id).of(expression);
    });
}

void add_equations_of_stand_ins(PartialModel& partial, std::vector<int>& flows) {
    Graph& graph = partial.graph;
    flows.resize(partial.model.size());
    for (const auto& [expression, mirror] : partial.past.mirrors)
        flows[graph[mirror].index] = (graph.term(mirror) - graph.term(expression)).id;
    // An equation can call for more of them.
    for (int k = 0; k < count(partial.past.stand_ins); ++k) {
        const PastValues::StandIn one = partial.past.stand_ins[k];
        const int original = graph[one.read.entry].index;
        const Term equation =
            TimeShift(partial, graph.term(one.read.lag), one.name, one.is_before_start).of(graph.term(flows[original]));
        const Term waiting = graph.term(one.node) - partial.at_run_time(graph.term(partial.initial_y[original]));
        flows.resize(partial.model.size());
        flows[graph[one.node].index] = select(graph.term(one.is_before_start), equation, waiting).id;
    }
}

}  // namespace saltus::detail
