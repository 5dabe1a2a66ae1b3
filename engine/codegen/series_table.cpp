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

/// Of what several series may share.
struct Numbers {
    std::map<std::vector<int>, int> cones;
    std::map<int, int> forcings;
};

int cone_of(SeriesTable& table, Numbers& numbers, std::vector<int> nodes) {
    std::erase_if(nodes, [&](int id) { return table.rules.degree(id) == 0; });
    if (nodes.empty()) return 0;
    const auto [place, is_new] = numbers.cones.try_emplace(std::move(nodes), count(table.cones));
    if (is_new) {
        table.cones.push_back({count(table.lists), count(table.lists) + count(place->first)});
        table.lists.insert(table.lists.end(), place->first.begin(), place->first.end());
    }
    return place->second;
}

/// Makes the tape of `results` load its forcings, and lists them. Returns the length of the tapes of those that are
/// new.
int take_out_forcings(SeriesTable& table, Numbers& numbers, std::span<const int> results, Tape& tape,
                      const Compiler& compiler) {
    const std::vector<int> ids = table.rules.graph.cone(results);
    std::vector<bool> reads_more(ids.size());
    int length = 0;
    for (int place = 0; place < count(ids); ++place) {
        Node& step = tape.steps[place];
        reads_more[place] = step.op == Op::load && (step.traits & on_time) == 0;
        for (int k = 0; k < operand_count(step.op); ++k)
            reads_more[place] = reads_more[place] || reads_more[step.operands[k]];
        if (reads_more[place] || library_function(step.op) == nullptr) continue;
        const auto [number, is_new] = numbers.forcings.try_emplace(ids[place], count(table.forcings));
        if (is_new) {
            Tape own = make_tape(table.rules.graph, std::array{ids[place]});
            length += count(own.steps);
            table.forcings.push_back(table.table.add(std::move(own), compiler));
        }
        table.lists.push_back(number->second);
        step = {.op = Op::load, .array = Array::auxiliary, .index = number->second};
    }
    return length;
}

/// Returns the length of its tapes.
int add_series(SeriesTable& table, Numbers& numbers, int root, const Compiler& compiler) {
    SeriesRules& rules = table.rules;
    std::vector<int>& lists = table.lists;
    SeriesTable::Series series{.start = {}, .atoms = count(lists)};
    std::vector<int> results{root};
    const auto atoms = weigh_atoms(rules, root);
    if (std::ranges::all_of(atoms, [](const auto& atom) { return atom.second.is_constant(); }))
        series.constant_weights = count(table.weights);
    for (const auto& [atom, weight] : atoms) {
        lists.push_back(atom);
        if (series.constant_weights >= 0) table.weights.push_back(weight.node().value);
        else results.push_back(weight.id);
    }
    std::vector<int> nodes = rules.cone(std::span(lists).subspan(series.atoms));
    std::erase_if(nodes, [&](int id) { return row_of(table, id) <= table.states; });
    results.insert(results.end(), nodes.begin(), nodes.end());
    series.inputs = count(lists);
    lists.insert(lists.end(), nodes.begin(), nodes.end());
    series.forcings = count(lists);
    Tape tape = make_tape(rules.graph, results);
    const int length = count(tape.steps) + take_out_forcings(table, numbers, results, tape, compiler);
    series.end = count(lists);
    series.cone = cone_of(table, numbers, std::move(nodes));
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
    Numbers numbers;
    for (int k = 0; k < count(roots) && room > 0; ++k) room -= add_series(table, numbers, roots[k], compiler);
    return room > 0 ? std::optional(std::move(table)) : std::nullopt;
}

TableExpansions::TableExpansions(const SeriesTable& table, SeriesRows& owner, int order)
    : table_(table),
      own_rows_(static_cast<std::size_t>(table.rows - table.states - 1) * (order + 1)),
      known_(table.rows),
      reached_(table.cones.size()),
      forcings_(table.forcings.size()),
      forced_in_(table.forcings.size()),
      sums_(table.series.size()),
      values_(table.series.size()),
      scratch_(table.table.scratch_size()),
      results_(table.most_results) {
    rows_.reserve(table.row_of_node.size());
    for (const std::ptrdiff_t row : table.row_of_node)
        rows_.push_back(row > table.states ? &own_rows_[(row - table.states - 1) * (order + 1)]
                                           : (row >= 0 ? owner.row(static_cast<int>(row)) : nullptr));
    int terms = 0;
    for (int entry = 0; entry < count(sums_); ++entry) {
        sums_[entry] = {terms, terms, table.series[entry].cone};
        terms += table.series[entry].inputs - table.series[entry].atoms;
    }
    terms_.resize(terms);
    for (int entry = 0; entry < count(sums_); ++entry)
        if (const int first = table.series[entry].constant_weights; first >= 0)
            weigh(entry, table.weights.data() + first);
    reached_[0] = std::numeric_limits<std::uint64_t>::max();
}

// Returns the end of the weights.
const double* TableExpansions::weigh(int entry, const double* weights) {
    Sum& sum = sums_[entry];
    sum.last = sum.first;
    // An atom that is shut out may have no value.
    for (const int atom : list(table_.series[entry].atoms, table_.series[entry].inputs))
        if (const double weight = *weights++; weight != 0) terms_[sum.last++] = {weight, rows_[atom]};
    return weights;
}

void TableExpansions::open(int entry, const Point& at) {
    const SeriesTable::Series& series = table_.series[entry];
    scratch_[passed::time] = at.t;
    for (const int f : list(series.forcings, series.end))
        if (std::exchange(forced_in_[f], first_of_round_) != first_of_round_)
            table_.table.run(table_.forcings[f], nullptr, nullptr, nullptr, &forcings_[f], scratch_.data());
    table_.table.run(series.start, at.y, at.held, forcings_.data(), results_.data(), scratch_.data());
    const double* result = results_.data();
    values_[entry] = *result++;
    if (series.constant_weights < 0) result = weigh(entry, result);
    for (const int input : list(series.inputs, series.forcings)) rows_[input][0] = *result++;
}

void TableExpansions::coefficients(std::span<const int> entries, int k, double* out) {
    if (k == 0) {
        for (const int entry : entries) *out++ = values_[entry];
        return;
    }
    const std::uint64_t wanted = first_of_round_ + k;
    const std::uint64_t* reached = reached_.data();
    const Sum* sums = sums_.data();
    const WeightedAtom* terms = terms_.data();
    for (const int entry : entries) {
        const Sum& sum = sums[entry];
        if (reached[sum.cone] < wanted) [[unlikely]]
            expand_cone(sum.cone, k);
        double total = 0;
        for (const WeightedAtom& term : std::span(terms + sum.first, terms + sum.last))
            total += term.weight * term.series[k];
        *out++ = total;
    }
}

// Cones may share a node. A coefficient beyond a node's degree is never written, and so stays zero.
void TableExpansions::expand_cone(int cone, int order) {
    const auto c = [this](int id, int j) { return rows_[id][j]; };
    const std::uint64_t reached = std::exchange(reached_[cone], first_of_round_ + order);
    for (int k = static_cast<int>(std::max(reached, first_of_round_) - first_of_round_) + 1; k <= order; ++k) {
        for (const int id : list(table_.cones[cone].first, table_.cones[cone].end)) {
            std::uint64_t& known = known_[table_.row_of_node[id]];
            if (known >= first_of_round_ + k || k > table_.rules.degree(id)) continue;
            known = first_of_round_ + k;
            rows_[id][k] = table_.rules.coefficient(id, k, c);
        }
    }
}

}  // namespace saltus::detail
