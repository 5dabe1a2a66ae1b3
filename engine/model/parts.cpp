#include "engine/model/parts.hpp"

#include "engine/codegen/traced_surface.hpp"
#include "engine/model/code.hpp"

namespace saltus::detail {

namespace {

class Splitter {
public:
    explicit Splitter(const Code& code) : code_(code), roots_(code.roots), room_(room_for_parts(code.graph)) {}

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

        for (int i = 0; i < roots_.states && room_ > 0; ++i)
            parts_.flows.push_back(part_of(graph, std::array{roots_.flows[i]}));
        parts_.series = make_series_table(code_.graph, roots_.flows, roots_.states, code_.compiler, room_);
        std::vector<int> formulas;
        for (int list = 0; list < count(roots_.lists); ++list) {
            parts_.first_formulas.push_back(count(formulas));
            for (const int entry : roots_.expanded[list]) formulas.push_back(roots_.lists[list][entry]);
        }
        if (!roots_.lists.empty())
            parts_.formulas = make_series_table(code_.graph, formulas, roots_.states, code_.compiler, room_);
        return room_ > 0 ? std::optional(std::move(parts_)) : std::nullopt;
    }

private:
    Parts::Part part_of(const Graph& graph, std::span<const int> nodes) {
        Tape tape = make_tape(graph, nodes);
        room_ -= count(tape.steps);
        return parts_.table.add(std::move(tape), code_.compiler);
    }

    void add_reads(const Roots::Reset& reset) {
        std::vector<int> nodes = reset.values;
        if (reset.test != none) nodes.push_back(reset.test);
        std::vector<int>& reads = parts_.transition_reads.emplace_back();
        for (const int id : code_.graph.cone(nodes)) {
            const Node& node = code_.graph[id];
            if (node.op == Op::load && node.array == Array::y) reads.push_back(node.index);
            if (node.op == Op::load && node.array == Array::held) reads.push_back(roots_.states + node.index);
            --room_;
        }
    }

    const Code& code_;
    const Roots& roots_;
    std::int64_t room_;  // in steps of tapes
    Parts parts_;
};

}  // namespace

std::optional<Parts> split_into_parts(const Code& code) { return Splitter(code).split(); }

}  // namespace saltus::detail
