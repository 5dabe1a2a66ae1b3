#include "engine/scenario/roles.hpp"

namespace saltus::detail {

namespace {

/// When a node is needed: by a guard, by anything else, and in a way that no other comparison overrides.
using Need = std::array<int, 3>;
enum Purpose { for_guard, for_steering, for_corner };

class NeedPropagation {
public:
    explicit NeedPropagation(PartialModel& partial)
        : partial_(partial), graph_(partial.graph), needs_(graph_.size()), roles_(partial.surface_nodes.size()) {}

    void add(int node, Purpose purpose, Term condition) {
        if (graph_.term(node).has(on_sides))
            needs_[node][purpose] = call(Op::either, graph_.term(needs_[node][purpose]), condition).id;
    }

    std::vector<int> run() {
        for (int id = count(needs_) - 1; id > 0; --id) {
            if (needs_[id] == Need{}) continue;
            if (graph_[id].op == Op::load) reach_surfaces(id);
            else
                for (const Purpose purpose : {for_guard, for_steering, for_corner}) pass_down(graph_.term(id), purpose);
        }
        return roles_;
    }

private:
    void pass_down(Term node, Purpose purpose) {
        const Term need = graph_.term(needs_[node.id][purpose]);
        if (need.is(0)) return;
        const Op op = node.node().op;
        const auto pass = [&](int k, Term also) { add(node.operand(k).id, purpose, call(Op::both, need, also)); };
        const Term always = need.number(1);
        if (op == Op::select) {
            pass(0, always);
            pass(1, node.operand(0));
            pass(2, negation(node.operand(0)));
        } else if (op == Op::both || op == Op::either) {
            // The second operand is idle while the first decides alone, so that "x > 0 and log(x) < 1" is safe.
            const auto leaves_open = [&](int k) {
                return op == Op::both ? node.operand(k) : negation(node.operand(k));
            };
            pass(0, purpose == for_corner ? leaves_open(1) : always);
            pass(1, leaves_open(0));
        } else {
            for (int k = 0; k < operand_count(op); ++k) pass(k, always);
        }
    }

    void reach_surfaces(int load) {
        const PartialModel::Upkeep& upkeep = partial_.upkeep.at(load);
        const auto need = [&](Purpose purpose) { return graph_.term(needs_[load][purpose]); };
        const Term role =
            Role::guards * need(for_guard) + Role::steers * need(for_steering) + Role::is_corner * need(for_corner);
        for (const int surface : upkeep.surfaces) roles_[surface] = role.id;
        for (const int input : upkeep.inputs)
            for (const Purpose purpose : {for_steering, for_corner})
                add(input, purpose, call(Op::either, need(for_guard), need(for_steering)));
    }

    PartialModel& partial_;
    Graph& graph_;
    std::vector<Need> needs_;
    std::vector<int> roles_;
};

}  // namespace

std::vector<int> surface_roles(PartialModel& partial, const std::vector<Use>& uses) {
    NeedPropagation propagation(partial);
    for (const Use& use : uses) {
        propagation.add(use.node, use.by_guard ? for_guard : for_steering, partial.graph.term(use.condition));
        if (!use.by_guard) propagation.add(use.node, for_corner, partial.graph.term(use.condition));
    }
    std::vector<int> depth(partial.graph.size());
    for (const int id : partial.graph.cone(partial.surface_nodes)) {
        for (const int operand : partial.graph[id].operands) depth[id] = std::max(depth[id], depth[operand]);
        const auto found = partial.upkeep.find(id);
        if (found == partial.upkeep.end()) continue;
        for (const int surface : found->second.surfaces) partial.model.surfaces[surface].nested = true;
        depth[id] = 1 + depth[found->second.inputs.front()];
    }
    for (const auto& [load, upkeep] : partial.upkeep)
        for (const int surface : upkeep.surfaces) partial.model.surfaces[surface].depth = depth[upkeep.inputs.front()];
    return propagation.run();
}

std::vector<int> surfaces_in(PartialModel& partial, std::span<const int> nodes) {
    std::vector<int> surfaces;
    for (const int id : partial.graph.cone(nodes))
        if (const auto found = partial.upkeep.find(id); found != partial.upkeep.end())
            surfaces.push_back(found->second.surfaces.front());
    return surfaces;
}

}  // namespace saltus::detail
