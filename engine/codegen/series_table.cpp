#include "engine/codegen/series_table.hpp"

namespace saltus::detail {

namespace {

/// Passes each weight down through the linear nodes, from the highest. What is left are the atoms.
std::vector<std::pair<int, Term>> weigh_atoms(SeriesRules& rules, int root) {
    std::vector<std::pair<int, Term>> atoms;
    std::map<int, Term, std::greater<>> waiting;
    const auto add = [&](Term node, Term weight) {
        if (rules.degree(node.id) == 0) return;
        if (const auto [place, is_new] = waiting.emplace(node.id, weight); !is_new)
            place->second = place->second + weight;
    };
    add(rules.graph.term(root), rules.graph.constant(1));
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

/// Gives a node a row if it has none.
int row_of(SeriesTable& table, int id) {
    if (id >= count(table.row_of_node)) table.row_of_node.resize(2 * static_cast<std::size_t>(id) + 1, -1);
    int& row = table.row_of_node[id];
    const Term term = table.rules.graph.term(id);
    if (row < 0 && term.node().op == Op::load && term.has(moving))
        row = term.has(on_time) ? table.states : term.node().index;
    if (row < 0) row = table.rows++;
    return row;
}

/// Returns the length of its tape.
int add_series(SeriesTable& table, int root, const Compiler& compiler) {
    SeriesRules& rules = table.rules;
    std::vector<int>& lists = table.lists;
    SeriesTable::Series series{.start = {}, .atoms = count(lists)};
    std::vector<int> results{root};
    for (const auto& [atom, weight] : weigh_atoms(rules, root)) {
        lists.push_back(atom);
        results.push_back(weight.id);
    }
    std::vector<int> nodes = rules.cone(std::span(lists).subspan(series.atoms));
    std::erase_if(nodes, [&](int id) { return row_of(table, id) <= table.states; });
    results.insert(results.end(), nodes.begin(), nodes.end());
    series.inputs = count(lists);
    lists.insert(lists.end(), nodes.begin(), nodes.end());
    series.nodes = count(lists);
    std::ranges::copy_if(nodes, std::back_inserter(lists), [&](int id) { return rules.degree(id) > 0; });
    series.end = count(lists);
    Tape tape = make_tape(rules.graph, results);
    const int length = count(tape.steps);
    series.start = table.table.add(std::move(tape), compiler);
    table.series.push_back(series);
    table.most_results = std::max(table.most_results, count(results));
    return length;
}

}  // namespace

std::optional<SeriesTable> make_series_table(const Graph& graph, std::span<const int> roots, int states,
                                             const Compiler& compiler, std::int64_t& room) {
    SeriesTable table{.rules = {graph, roots}, .states = states, .rows = states + 1};
    row_of(table, 0);
    for (int k = 0; k < count(roots) && room > 0; ++k) room -= add_series(table, roots[k], compiler);
    return room > 0 ? std::optional(std::move(table)) : std::nullopt;
}

TableExpansions::TableExpansions(const SeriesTable& table, LocalEquations& owner, int order)
    : table_(table),
      own_rows_(static_cast<std::size_t>(table.rows - table.states - 1) * (order + 1)),
      known_(table.rows),
      sums_(table.series.size()),
      scratch_(table.table.scratch_size()),
      results_(table.most_results) {
    rows_.reserve(table.row_of_node.size());
    for (const std::ptrdiff_t row : table.row_of_node)
        rows_.push_back(row > table.states ? &own_rows_[(row - table.states - 1) * (order + 1)]
                                           : (row >= 0 ? owner.row(static_cast<int>(row)) : nullptr));
    int terms = 0;
    for (int entry = 0; entry < count(sums_); ++entry) {
        sums_[entry].first = terms;
        terms += table.series[entry].inputs - table.series[entry].atoms;
    }
    terms_.resize(terms);
}

void TableExpansions::open(int entry, Point at) {
    const SeriesTable::Series& series = table_.series[entry];
    scratch_[passed::time] = at.t;
    table_.table.run(series.start, at.y, at.held, nullptr, results_.data(), scratch_.data());
    const double* result = results_.data();
    Sum& sum = sums_[entry];
    sum.value = *result++;
    sum.reached = series.nodes == series.end ? Segment::max_series_degree : 0;
    sum.last = sum.first;
    // An atom that is shut out may have no value.
    for (const int atom : list(series.atoms, series.inputs))
        if (const double weight = *result++; weight != 0) terms_[sum.last++] = {weight, rows_[atom]};
    for (const int input : list(series.inputs, series.nodes)) rows_[input][0] = *result++;
}

void TableExpansions::coefficients(std::span<const int> entries, int k, double* out) {
    for (const int entry : entries) {
        Sum& sum = sums_[entry];
        while (sum.reached < k) expand_nodes(table_.series[entry], ++sum.reached);
        double total = 0;
        for (int term = sum.first; term < sum.last; ++term) total += terms_[term].weight * terms_[term].series[k];
        *out++ = k == 0 ? sum.value : total;
    }
}

// Expressions may share a node. A coefficient beyond a node's degree is never written, and so stays zero.
void TableExpansions::expand_nodes(const SeriesTable::Series& series, int k) {
    const auto c = [this](int id, int j) { return rows_[id][j]; };
    for (const int id : list(series.nodes, series.end)) {
        std::uint64_t& known = known_[table_.row_of_node[id]];
        if (known >= first_of_round_ + k || k > table_.rules.degree(id)) continue;
        known = first_of_round_ + k;
        rows_[id][k] = table_.rules.coefficient(id, k, c);
    }
}

}  // namespace saltus::detail
