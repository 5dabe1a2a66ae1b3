#include "hybrid/stepping/tableau.hpp"

#include <numeric>

#include "hybrid/numerics/dense_algebra.hpp"
#include "hybrid/numerics/segment.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

/// Coefficients typed with seven digits still count as the method that they stand for.
constexpr double typing_error = 1e-6;

/// One of Butcher's order conditions: sum(b[i] * weights[i]) = 1 / density.
struct OrderCondition {
    Vector weights;
    int order;
    double density;
    int last_branch;  // branches are grafted in a fixed order, so that each tree appears once
};

std::vector<OrderCondition> order_conditions(const Tableau& tableau, int highest) {
    const int stages = count(tableau.a);
    std::vector<OrderCondition> trees{{Vector(stages, 1), 1, 1, 0}};
    for (int order = 2; order <= highest; ++order) {
        const int known = count(trees);
        for (int trunk = 0; trunk < known; ++trunk) {
            for (int branch = trees[trunk].last_branch; branch < known; ++branch) {
                if (trees[trunk].order + trees[branch].order != order) continue;
                OrderCondition tree{trees[trunk].weights, order,
                                    trees[trunk].density / trees[trunk].order * trees[branch].density * order, branch};
                for (int i = 0; i < stages; ++i)
                    tree.weights[i] *= std::inner_product(tableau.a[i].begin(), tableau.a[i].end(),
                                                          trees[branch].weights.begin(), 0.0);
                trees.push_back(std::move(tree));
            }
        }
    }
    return trees;
}

int order_of(const Tableau& tableau) {
    const int highest = std::min(tableau.stages(), 8);
    for (const OrderCondition& tree : order_conditions(tableau, highest)) {
        const double sum = std::inner_product(tableau.b.begin(), tableau.b.end(), tree.weights.begin(), 0.0);
        if (std::abs(sum - 1 / tree.density) > typing_error) return tree.order - 1;
    }
    return highest;
}

/// Solves the order conditions for each power of theta. With four stages of order four, this is O'Regan's eq. 10.
bool fit_interpolant(Tableau& tableau, int order) {
    const std::vector<OrderCondition> trees = order_conditions(tableau, order);
    std::vector<Vector> rows;
    rows.reserve(trees.size());
    for (const OrderCondition& tree : trees) rows.push_back(tree.weights);
    tableau.dense.assign(order, Vector(tableau.a.size()));
    tableau.dense[0][0] = 1;
    for (int power = 2; power <= order; ++power) {
        Vector right;
        for (const OrderCondition& tree : trees) right.push_back(tree.order == power ? 1 / tree.density : 0);
        const auto weights = shortest_solution(rows, right);
        if (!weights) return false;
        tableau.dense[power - 1] = *weights;
    }
    // The highest power takes what is left of b, so that the interpolant ends on the step's result.
    for (int i = 0; i < count(tableau.a); ++i) {
        double rest = i < tableau.stages() ? tableau.b[i] : 0;
        for (int k = 0; k + 1 < order; ++k) rest -= tableau.dense[k][i];
        tableau.dense.back()[i] = rest;
    }
    return true;
}

void choose_interpolant(Tableau& tableau) {
    // One order below the method is enough to keep its global order across an event.
    const int wanted = tableau.order <= 2 ? tableau.order : std::min(tableau.order - 1, Segment::max_degree);
    if (fit_interpolant(tableau, wanted)) return;
    append_end_stage(tableau);
    int order = wanted;
    while (!fit_interpolant(tableau, order)) --order;
}

void require_tableau(bool sound, const std::string& problem) {
    if (!sound) throw OptionError("tableau", problem);
}

}  // namespace

void append_end_stage(Tableau& tableau) {
    tableau.a.push_back(tableau.b);
    tableau.c.push_back(1);
}

void measure_bulge(Tableau& tableau) {
    constexpr int samples = 32;
    constexpr double between_samples = 1.05;
    tableau.bulge.assign(tableau.dense_stages(), 0);
    for (int i = 1; i < tableau.dense_stages(); ++i) {
        for (int sample = 1; sample < samples; ++sample) {
            const double theta = static_cast<double>(sample) / samples;
            double gap = 0;
            double power = 1;
            for (const Vector& weights : tableau.dense) gap += weights[i] * ((power *= theta) - theta);
            tableau.bulge[i] = std::max(tableau.bulge[i], between_samples * std::abs(gap));
        }
    }
}

Tableau make_tableau(const ButcherTableau& coefficients) {
    Tableau tableau;
    tableau.a = coefficients.a;
    tableau.b = coefficients.b;
    tableau.c = coefficients.c;
    const int stages = tableau.stages();
    require_tableau(stages >= 1 && stages <= Tableau::max_stages,
                    concat("a tableau has 1 to ", Tableau::max_stages, " stages, but b has ", stages, " weights"));
    if (count(tableau.a) == stages - 1) tableau.a.insert(tableau.a.begin(), Vector{});
    require_tableau(count(tableau.a) == stages,
                    concat("the tableau's a needs a row for each of the ", stages, " weights in b"));
    require_tableau(tableau.c.empty() || count(tableau.c) == stages,
                    concat("the tableau's c needs ", stages, " entries, like b"));
    for (int i = 0; i < stages; ++i) {
        Vector& row = tableau.a[i];
        require_tableau(
            count(row) <= i || std::all_of(row.begin() + i, row.end(), [](double x) { return x == 0; }),
            concat("the tableau must be explicit, but row ", i + 1, " of a is not zero from the diagonal on"));
        row.resize(i);
        const double sum = std::accumulate(row.begin(), row.end(), 0.0);
        if (coefficients.c.empty()) tableau.c.push_back(sum);
        require_tableau(std::abs(sum - tableau.c[i]) <= typing_error,
                        concat("row ", i + 1, " of the tableau's a adds up to ", sum, ", but its c is ", tableau.c[i]));
    }
    const double total = std::accumulate(tableau.b.begin(), tableau.b.end(), 0.0);
    require_tableau(std::abs(total - 1) <= typing_error,
                    concat("the tableau's weights b add up to ", total, ", not to 1"));
    tableau.order = order_of(tableau);
    choose_interpolant(tableau);
    measure_bulge(tableau);
    return tableau;
}

}  // namespace saltus::detail
