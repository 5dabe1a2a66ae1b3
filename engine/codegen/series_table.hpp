#pragma once

#include <optional>

#include "engine/codegen/part_table.hpp"
#include "engine/expression/series_rules.hpp"
#include "hybrid/automaton/local_equations.hpp"

namespace saltus::detail {

/// What it takes to expand each of many expressions by itself. Threads share it.
///
/// An expression is a weighted sum of *atoms*: states, time, and nodes that are not linear in those. The weights stay
/// fixed between events. Most of a large model is such sums, so only the rest is expanded node by node.
struct SeriesTable {
    struct Series {
        /// Gives the value, then the weights unless they are constants, then the values of `inputs`.
        PartTable::Part start;
        // Three lists that follow one another in `lists`. The first two are of nodes.
        int atoms = 0;
        int inputs = 0;  ///< All that the other nodes need, but for the states and time.
        int forcings = 0;
        int end = 0;
        int cone = 0;
        int constant_weights = -1;  ///< Where they start in `weights`. It is negative unless all are constants.
    };
    /// The nodes behind some atoms that move, and are no loads. Like units often share one, such as a forcing.
    struct Cone {
        int first = 0;  ///< In `lists`.
        int end = 0;
    };

    SeriesRules rules;
    PartTable table{};
    std::vector<int> lists{};
    /// The library calls that read time alone. A series' `start` finds their values in its auxiliary array.
    std::vector<PartTable::Part> forcings{};
    Vector weights{};
    std::vector<Series> series{};
    std::vector<Cone> cones{Cone{}};  ///< The first is empty.
    std::vector<int> row_of_node{};   ///< The states come first, and then time. It is negative for a node with none.
    int states = 0;
    int rows = 0;
    int most_results = 0;
};

/// Takes the length of its tapes off `room`, and gives up when that runs out.
std::optional<SeriesTable> make_series_table(const Graph& graph, std::span<const int> roots, int states,
                                             const Compiler& compiler, std::int64_t& room);

/// The running state of a SeriesTable.
class TableExpansions final : public Expansions {
public:
    /// The rows of the states and of time are those of `owner`.
    TableExpansions(const SeriesTable& table, SeriesRows& owner, int order);

    /// Forgets every coefficient.
    void begin() { first_of_round_ += Segment::max_series_degree; }
    void open(int entry, const Point& at) override;
    void coefficients(std::span<const int> entries, int k, double* out) override;

private:
    struct Sum {
        int first = 0;  // of its terms
        int last = 0;
        int cone = 0;
    };
    struct WeightedAtom {
        double weight = 0;
        const double* series = nullptr;
    };

    std::span<const int> list(int first, int end) const { return std::span(table_.lists).subspan(first, end - first); }
    const double* weigh(int entry, const double* weights);
    [[gnu::noinline]] void expand_cone(int cone, int order);

    const SeriesTable& table_;
    Vector own_rows_;
    std::vector<double*> rows_;           // for each node
    std::vector<std::uint64_t> known_;    // for each row, the last coefficient made, counted through all rounds
    std::vector<std::uint64_t> reached_;  // the same for each cone
    std::uint64_t first_of_round_ = Segment::max_series_degree;
    Vector forcings_;
    std::vector<std::uint64_t> forced_in_;  // for each of those, `first_of_round_` as it was computed
    std::vector<Sum> sums_;
    Vector values_;
    std::vector<WeightedAtom> terms_;
    Vector scratch_;
    Vector results_;
};

}  // namespace saltus::detail
