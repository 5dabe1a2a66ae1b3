#include "engine/scenario/parts.hpp"

#include <map>

#include "engine/codegen/traced_surface.hpp"
#include "engine/scenario/code.hpp"

namespace saltus::detail {

namespace {

class Splitter {
public:
    explicit Splitter(const Code& code)
        : code_(code), roots_(code.roots), room_(200 * std::int64_t{code.graph.size()}) {}

    std::optional<Parts> split() {
        Graph graph = code_.graph;
        const Code::SurfaceNodes nodes = code_.surface_nodes(graph);
        const int surfaces = count(roots_.surfaces);
        for (int j = 0; j < surfaces && room_ > 0; ++j)
            parts_.surfaces.push_back({part_of(graph, std::array{nodes.slopes[j]}),
                                       part_of(graph, std::array{nodes.rate_slopes[j]}),
                                       part_of(graph, std::array{nodes.rate_spreads[j]}),
                                       part_of(graph, std::array{nodes.spreads[j], nodes.spreads[surfaces + j]}),
                                       part_of(graph, std::array{nodes.bounds[j], nodes.bounds[surfaces + j]}),
                                       is_affine(graph.term(roots_.surfaces[j]))});
        for (int k = 0; k < count(roots_.logic) && room_ > 0; ++k)
            parts_.logic.push_back(part_of(graph, std::array{roots_.logic[k]}));
        for (int i = 0; i < count(roots_.resets) && room_ > 0; ++i) add_reads(roots_.resets[i]);

        parts_.rules.emplace(code_.graph, roots_.flows);
        parts_.row_of_node.assign(code_.graph.size(), none);
        parts_.rows = roots_.states + 1;
        row_of(0);
        for (int i = 0; i < roots_.states && room_ > 0; ++i) {
            parts_.flows.push_back(part_of(graph, std::array{roots_.flows[i]}));
            add_series(*parts_.rules, roots_.flows[i]);
        }
        return room_ > 0 ? std::optional(std::move(parts_)) : std::nullopt;
    }

private:
    Parts::Part part_of(const Graph& graph, std::span<const int> nodes) {
        Tape tape = make_tape(graph, nodes);
        room_ -= count(tape.steps);
        parts_.most_results = std::max(parts_.most_results, count(nodes));
        return parts_.table.add(std::move(tape), code_.compiler);
    }

    void add_reads(const Roots::Reset& reset) {
        std::vector<int> nodes = reset.values;
        if (reset.test != none) nodes.push_back(reset.test);
        std::vector<int>& reads = parts_.transition_reads.emplace_back();
        for (const int id : code_.graph.cone(nodes)) {
            const Node& node = code_.graph[id];
            if (node.op == Op::load && node.array == Array::y) reads.push_back(node.index);
            --room_;
        }
    }

    int row_of(int id) {
        if (id >= count(parts_.row_of_node)) parts_.row_of_node.resize(2 * static_cast<std::size_t>(id), none);
        int& row = parts_.row_of_node[id];
        const Term term = parts_.rules->graph.term(id);
        if (row == none && term.node().op == Op::load && term.has(moving))
            row = term.has(on_time) ? roots_.states : term.node().index;
        if (row == none) row = parts_.rows++;
        return row;
    }

    /// Passes each weight down through the linear nodes, from the highest. What is left are the atoms.
    static std::vector<std::pair<int, Term>> weigh_atoms(SeriesRules& rules, int flow) {
        std::vector<std::pair<int, Term>> atoms;
        std::map<int, Term, std::greater<>> waiting;
        const auto add = [&](Term node, Term weight) {
            if (rules.degree(node.id) == 0) return;
            if (const auto [place, is_new] = waiting.emplace(node.id, weight); !is_new)
                place->second = place->second + weight;
        };
        add(rules.graph.term(flow), rules.graph.constant(1));
        for (; !waiting.empty(); waiting.erase(waiting.begin())) {
            const Term f = rules.graph.term(waiting.begin()->first);
            const Term weight = waiting.begin()->second;
            const Term a = f.operand(0);
            const Term b = f.operand(1);
            const Op op = f.node().op;
            // A weight of zero stays so, whatever the branch that it shuts out would multiply it by.
            const auto unless_shut = [&](Term scaled) { return select(weight, scaled, weight); };
            if (op == Op::negate) {
                add(a, -weight);
            } else if (op == Op::add || op == Op::subtract) {
                add(a, weight);
                add(b, op == Op::add ? weight : -weight);
            } else if (op == Op::multiply && (!a.has(moving) || !b.has(moving))) {
                add(a.has(moving) ? a : b, unless_shut(weight * (a.has(moving) ? b : a)));
            } else if (op == Op::divide && !b.has(moving)) {
                add(a, unless_shut(weight / b));
            } else if (op == Op::select) {
                add(b, select(a, weight, f.number(0)));
                add(f.operand(2), select(a, f.number(0), weight));
            } else {
                atoms.emplace_back(f.id, weight);
            }
        }
        return atoms;
    }

    void add_series(SeriesRules& rules, int flow) {
        std::vector<int>& lists = parts_.lists;
        Parts::Series series{.start = {}, .atoms = count(lists)};
        std::vector<int> results{flow};
        std::vector<int> atoms;
        for (const auto& [atom, weight] : weigh_atoms(rules, flow)) {
            atoms.push_back(atom);
            lists.push_back(row_of(atom));
            results.push_back(weight.id);
        }
        std::vector<int> nodes = rules.cone(atoms);
        std::erase_if(nodes, [this](int id) { return row_of(id) <= roots_.states; });
        results.insert(results.end(), nodes.begin(), nodes.end());
        series.inputs = count(lists);
        for (const int id : nodes) lists.push_back(row_of(id));
        series.nodes = count(lists);
        std::ranges::copy_if(nodes, std::back_inserter(lists), [&](int id) { return rules.degree(id) > 0; });
        series.end = count(lists);
        series.start = part_of(rules.graph, results);
        parts_.series.push_back(series);
    }

    const Code& code_;
    const Roots& roots_;
    std::int64_t room_;  // in steps of tapes
    Parts parts_;
};

}  // namespace

std::optional<Parts> split_into_parts(const Code& code) { return Splitter(code).split(); }

}  // namespace saltus::detail
