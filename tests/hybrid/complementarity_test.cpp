// The problem at the centre of an instant, apart from any model.

#include "hybrid/numerics/complementarity.hpp"

#include "tests/support.hpp"

namespace saltus::detail {

namespace {

/// w = constant + matrix λ
struct LinearProblem {
    LinearProblem(Vector constants, const std::vector<Vector>& rows, bool are_forces)
        : constant(std::move(constants)), multipliers(constant.size(), {.is_force = are_forces}) {
        for (int k = 0; k < count(constant); ++k) {
            monomials.push_back({k, 1});
            for (const Vector& row : rows) gains.push_back(row[k]);
        }
    }

    bool solve() { return Complementarity().solve({constant, monomials, gains}, multipliers); }

    Vector constant;
    std::vector<Multiplier> multipliers;
    std::vector<Monomial> monomials;
    Vector gains;
};

/// B Bᵀ for a random B with `rank` columns, plus `diagonal` times the identity.
std::vector<Vector> random_gram_matrix(Dice& dice, int size, int rank, double diagonal) {
    std::vector<Vector> factor(size, Vector(rank));
    for (Vector& row : factor)
        for (double& entry : row) entry = dice.between(-1, 1);
    std::vector<Vector> matrix(size, Vector(size));
    for (int i = 0; i < size; ++i) {
        matrix[i][i] = diagonal;
        for (int j = 0; j < size; ++j)
            for (int k = 0; k < rank; ++k) matrix[i][j] += factor[i][k] * factor[j][k];
    }
    return matrix;
}

}  // namespace

TEST_CASE("property: from any bounds, pivoting finds the multipliers that a problem was made from") {
    for (int seed = 0; seed < trials(); ++seed) {
        CAPTURE(seed);
        Dice dice(seed);
        const int size = 1 + dice.below(8);
        const bool are_forces = dice.below(2) == 0;
        // A singular matrix leaves the multipliers open, but not w.
        const bool is_singular = size > 1 && dice.below(3) == 0;
        const auto matrix = random_gram_matrix(dice, size, is_singular ? size - 1 : size, is_singular ? 0 : 0.05);
        Vector answer(size);
        Vector residuals(size);
        for (int i = 0; i < size; ++i) {
            const int place = dice.below(are_forces ? 2 : 3);
            answer[i] = std::array{dice.between(0.1, 0.9), 0.0, 1.0}[place];
            residuals[i] = std::array{0.0, 1.0, -1.0}[place] * dice.between(0.1, 1);
        }
        Vector constant = residuals;
        for (int i = 0; i < size; ++i)
            for (int k = 0; k < size; ++k) constant[i] -= matrix[i][k] * answer[k];
        LinearProblem problem(constant, matrix, are_forces);
        for (Multiplier& multiplier : problem.multipliers)
            multiplier.bound = static_cast<Bound>(dice.below(are_forces ? 2 : 3));
        REQUIRE(problem.solve());
        for (int i = 0; i < size; ++i) {
            CHECK_NEAR(problem.multipliers[i].residual, residuals[i], 1e-9);
            if (!is_singular) CHECK_NEAR(problem.multipliers[i].value, answer[i], 1e-9);
        }
    }
}

TEST_CASE("redundant weights are the nearest to one half") {
    // Two brakes of strengths 1 and 3 on one shaft: (2 a - 1) + 3 (2 b - 1) is the load.
    for (const auto [load, first, second] : {std::array{1.0, 0.55, 0.65}, std::array{3.8, 0.9, 1.0}}) {
        LinearProblem problem({-4 - load, -4 - load}, {{2, 6}, {2, 6}}, false);
        REQUIRE(problem.solve());
        CHECK_NEAR(problem.multipliers[0].value, first, 1e-12);
        CHECK_NEAR(problem.multipliers[1].value, second, 1e-12);
    }
}

TEST_CASE("weights whose effects multiply are solved together") {
    // w = (a + a b - 0.45, b - a b / 2 - 0.425), which is zero at (0.3, 0.5).
    const Vector constant{-0.45, -0.425};
    const std::vector<Monomial> monomials{{0, 1}, {0, 2}, {0, 3}};
    const Vector gains{1, 0, 0, 1, 1, -0.5};
    std::vector<Multiplier> weights(2);
    REQUIRE(Complementarity().solve({constant, monomials, gains}, weights));
    CHECK_NEAR(weights[0].value, 0.3, 1e-12);
    CHECK_NEAR(weights[1].value, 0.5, 1e-12);
}

TEST_CASE("a force that could only pull has no solution") { CHECK_FALSE(LinearProblem({-1}, {{-1}}, true).solve()); }

}  // namespace saltus::detail
