#include "engine/scenario/assemble_bodies.hpp"

#include "engine/expression/differentiate.hpp"
#include "engine/scenario/lowering.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

/// The symbol of each velocity, or nothing if one is faulty.
std::vector<const Symbol*> velocities_of(PartialModel& partial, const FlatInertia& inertia) {
    std::vector<const Symbol*> symbols;
    for (const Scalar velocity : inertia.velocities) {
        const bool is_name = partial.pool[velocity].kind == ScalarNode::Kind::name;
        const auto found = is_name ? partial.symbols.find(partial.pool.word(velocity)) : partial.symbols.end();
        if (found == partial.symbols.end() || found->second.kind != Symbol::Kind::state) {
            partial.pool.report(
                partial.diagnostics, velocity,
                concat(in_quotes(partial.pool.label(velocity)), " is not in [states], so it cannot have inertia"));
            return {};
        }
        if (!partial.velocities.emplace(partial.graph[found->second.entry].index, none).second) {
            partial.pool.report(partial.diagnostics, velocity,
                                concat(in_quotes(found->first), " is given inertia twice"));
            return {};
        }
        symbols.push_back(&found->second);
    }
    return symbols;
}

/// The entries that a matrix links, each set in order.
std::vector<std::vector<int>> blocks_of(const std::vector<Term>& masses, int n) {
    std::vector<std::vector<int>> blocks;
    std::vector<bool> is_taken(n);
    for (int first = 0; first < n; ++first) {
        if (is_taken[first]) continue;
        std::vector<int>& block = blocks.emplace_back(1, first);
        for (int done = 0; done < count(block) && count(masses) > n; ++done) {
            for (int i = first + 1; i < n; ++i) {
                if (is_taken[i] || (masses[block[done] * n + i].is(0) && masses[i * n + block[done]].is(0))) continue;
                is_taken[i] = true;
                block.push_back(i);
            }
        }
        std::ranges::sort(block);
    }
    return blocks;
}

}  // namespace

std::string name_ingredient(const PartialModel& partial, Ingredients& ingredients, int node, int kinds) {
    const Node& found = ingredients.find(node, kinds);
    if (found.op != Op::load) return "a delay";
    if (found.array == Array::y)
        return concat(found.index < partial.model.states ? "the velocity " : "the unknown ",
                      in_quotes(partial.model.y_names[found.index]));
    if (const auto force = partial.forces.find(found.index); force != partial.forces.end())
        return in_quotes(force->second);
    const auto& unknowns = partial.model.constraints.network.unknowns;
    return concat("the unknown ", in_quotes(std::ranges::find(unknowns, found.index, &Network::Unknown::slot)->name));
}

std::vector<int> add_bodies(PartialModel& partial, Roots& roots, Ingredients& ingredients) {
    constexpr int refused = Ingredients::velocity | Ingredients::force | Ingredients::unknown;
    std::vector<std::vector<const Symbol*>> velocities;
    for (const FlatInertia& inertia : partial.flat.inertia) velocities.push_back(velocities_of(partial, inertia));
    std::vector<int> entries;
    std::vector<Body>& bodies = partial.model.constraints.bodies;
    for (int k = 0; k < count(velocities); ++k) {
        const FlatInertia& inertia = partial.flat.inertia[k];
        const std::vector<const Symbol*>& symbols = velocities[k];
        const int n = count(symbols);
        std::vector<Term> masses;
        for (const Scalar mass : inertia.masses) {
            masses.push_back(lower_number(partial, mass, {}));
            entries.push_back(masses.back().id);
            if (ingredients.has(masses.back().id, refused))
                partial.pool.report(partial.diagnostics, mass,
                                    concat("a mass may depend on positions and t, but this reads ",
                                           name_ingredient(partial, ingredients, masses.back().id, refused)));
        }
        for (const std::vector<int>& block : blocks_of(masses, n)) {
            Body& body = bodies.emplace_back(Body{.velocities = {}, .line = partial.pool.line(inertia.masses.front())});
            std::vector<int> list;
            for (const int row : block) {
                body.velocities.push_back(partial.graph[symbols[row]->entry].index);
                partial.velocities[body.velocities.back()] = count(bodies) - 1;
                // y has each velocity in units of its nominal size.
                for (const int column : block)
                    list.push_back((symbols[row]->scale * symbols[column]->scale *
                                    masses[count(masses) > n ? row * n + column : row])
                                       .id);
            }
            body.list = roots.add_list(list);
            for (int entry = 0; entry < count(list); ++entry)
                if (partial.graph.term(list[entry]).has(moving)) roots.expanded.back().push_back(entry);
        }
    }
    return entries;
}

void add_positions(PartialModel& partial, Roots& roots, const std::set<int>& states) {
    std::vector<int> flows;
    std::vector<Position> positions;
    for (const int state : states) {
        flows.push_back(roots.flows[state]);
        positions.push_back({state, {}});
    }
    const SymbolicJacobian slopes = jacobian_of(partial.graph, flows, limits::graph_nodes, [&](const Node& load) {
        return load.array == Array::y && partial.velocities.contains(load.index) ? load.index : none;
    });
    std::vector<std::vector<int>> lists(positions.size());
    for (int k = 0; k < count(slopes.rows); ++k) {
        positions[slopes.rows[k]].velocities.push_back(slopes.columns[k]);
        lists[slopes.rows[k]].push_back(slopes.entries[k]);
    }
    Constraints& constraints = partial.model.constraints;
    for (int k = 0; k < count(positions); ++k) {
        if (lists[k].empty()) continue;
        for (const int velocity : positions[k].velocities) {
            std::vector<int>& moved = constraints.bodies[partial.velocities[velocity]].positions;
            if (!contains(moved, count(constraints.positions))) moved.push_back(count(constraints.positions));
        }
        positions[k].list = roots.add_list(std::move(lists[k]));
        constraints.positions.push_back(std::move(positions[k]));
    }
}

}  // namespace saltus::detail
