#include "engine/model/hold_terms.hpp"

#include "engine/model/code.hpp"

namespace saltus::detail {

namespace {

/// For each row, its entries by column.
std::vector<std::map<int, int>> rows_of(const SymbolicJacobian& jacobian, int rows) {
    std::vector<std::map<int, int>> found(rows);
    for (int k = 0; k < count(jacobian.rows); ++k) found[jacobian.rows[k]][jacobian.columns[k]] = jacobian.entries[k];
    return found;
}

// d = (I - ∂R/∂y) n, in the states that the reset R writes.
void add_impulses(const Code& code, Graph& graph, const std::vector<std::map<int, int>>& gradients, HoldTerms& terms,
                  std::vector<int>& roots) {
    std::vector<int> values;
    for (const Roots::Reset& reset : code.roots.resets)
        values.insert(values.end(), reset.on_frozen_sides.begin(), reset.on_frozen_sides.end());
    const auto by_state = rows_of(jacobian_of(graph, values, most_nodes_of_jacobian(graph)), count(values));
    for (int transition = 0, first = 0; transition < count(code.roots.resets); ++transition) {
        const Roots::Reset& reset = code.roots.resets[transition];
        std::vector<int> written;
        for (const auto& [store, index] : reset.targets)
            if (store == Variable::Store::y && !reset.on_frozen_sides.empty()) written.push_back(index);
        for (const int surface : reset.struck) {
            const auto n = [&](int state) {
                const auto found = gradients[surface].find(state);
                return graph.term(found != gradients[surface].end() && contains(written, state) ? found->second : 0);
            };
            terms.impulses[{transition, surface}] = {count(roots), written};
            for (int k = 0; k < count(written); ++k) {
                Term direction = n(written[k]);
                for (const auto& [state, slope] : by_state[first + k])
                    direction = direction - graph.term(slope) * n(state);
                roots.push_back(direction.id);
            }
        }
        first += count(reset.on_frozen_sides);
    }
}

}  // namespace

HoldTerms find_hold_terms(const Code& code, Graph& graph, const std::vector<int>& held, const std::vector<int>& bounds,
                          bool has_impulses) {
    std::int64_t room = room_for_parts(graph);
    const SymbolicJacobian jacobian = jacobian_of(graph, held, most_nodes_of_jacobian(graph));
    if (jacobian.entries.empty()) return {};
    const auto gradients = rows_of(jacobian, count(held));
    HoldTerms terms;
    std::vector<int> roots;
    for (int j = 0; j < count(held) && room > 0; ++j) {
        Tape tape = make_tape(graph, std::array{bounds[j], bounds[held.size() + j]});
        room -= count(tape.steps);
        terms.bounds.push_back(terms.table.add(std::move(tape), code.compiler));
        HoldTerms::Entries& entries = terms.gradients.emplace_back();
        entries.first = count(roots);
        for (const auto& [state, slope] : gradients[j]) {
            entries.states.push_back(state);
            roots.push_back(slope);
        }
        roots.push_back(jacobian.entries[jacobian.rows.size() + j]);
    }
    if (has_impulses) add_impulses(code, graph, gradients, terms, roots);
    terms.series = make_series_table(graph, roots, code.roots.states, code.compiler, room);
    return terms;
}

}  // namespace saltus::detail
