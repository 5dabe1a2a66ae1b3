#include "hybrid/stepping/stiffness.hpp"

#include "hybrid/numerics/dense_algebra.hpp"

namespace saltus::detail {

namespace {

double largest_entry(std::span<const double> vector) {
    double size = 0;
    for (const double x : vector) size = worse(size, std::abs(x));
    return size;
}

/// f_x - f_z g_z^-1 g_x, or nothing if g_z is singular.
std::optional<SparseMatrix> eliminate_unknowns(const SparseMatrix& jacobian, int states, int unknowns) {
    SparseMatrix reduced;
    SparseMatrix algebraic;
    std::vector<Vector> responses(states, Vector(unknowns));
    for (int k = 0; k < count(jacobian.values); ++k) {
        const int row = jacobian.rows[k];
        const int column = jacobian.columns[k];
        if (row < states && column < states) reduced.add(row, column, jacobian.values[k]);
        else if (column < states) responses[column][row - states] += jacobian.values[k];
        else if (row >= states) algebraic.add(row - states, column - states, jacobian.values[k]);
    }
    LinearSolver solver(unknowns);
    if (!solver.factor(algebraic)) return std::nullopt;
    for (Vector& response : responses) solver.solve(response.data());
    for (int k = 0; k < count(jacobian.values); ++k) {
        if (jacobian.rows[k] >= states || jacobian.columns[k] < states) continue;
        for (int column = 0; column < states; ++column)
            reduced.add(jacobian.rows[k], column, jacobian.values[k] * responses[column][jacobian.columns[k] - states]);
    }
    return reduced;
}

}  // namespace

// A move that suits the large states can take a small one below zero, where its powers have no value. So each state is
// held to less and less of its own size. The large ones keep their move, and so still show their rates.
void FastestRate::probe_within_domain(System& system, double t, const Vector& y) {
    for (const double share : {1e-2, 1e-5, 1e-8}) {
        for (int i = 0; i < count(y); ++i)
            probe_[i] = std::clamp(probe_[i], y[i] - share * std::abs(y[i]), y[i] + share * std::abs(y[i]));
        system.rates(t, probe_.data(), moved_.data());
        if (all_finite(moved_)) return;
    }
}

double FastestRate::estimate(System& system, double t, const Vector& y, const Tolerance& tolerance) {
    const double reach = 1e-8 * largest_entry(states_of(y)) + tolerance.absolute;
    // A little of every direction is mixed in, since the fastest one changes with the mode.
    for (int i = 0; i < states_; ++i) direction_[i] += 0.01 * scatter(i, 0);
    system.rates(t, y.data(), base_.data());
    // Two passes, since an oscillator stretches a vector by very different factors in turn.
    double stretch = 1;
    for (int pass = 0; pass < 2; ++pass) {
        probe_ = y;
        add_scaled(probe_, reach / largest_entry(direction_), direction_.data());
        system.rates(t, probe_.data(), moved_.data());
        if (!all_finite(moved_)) probe_within_domain(system, t, y);
        add_scaled(moved_, -1, base_.data());
        const double size = largest_entry(states_of(moved_));
        if (!(size > 0 && size < infinity)) return 0;
        for (int i = 0; i < states_; ++i) direction_[i] = moved_[i] / size;
        stretch *= size / reach;
    }
    return std::sqrt(stretch);
}

bool FastestRate::is_dormant(System& system, double t, const Vector& y, const Tolerance& tolerance, double rate) {
    const double h = 0.1 / rate;
    probe_ = y;
    add_scaled(probe_, h, base_.data());
    system.rates(t + h, probe_.data(), moved_.data());
    add_scaled(moved_, -1, base_.data());
    // The size of a motion at that rate which would bend the solution as much, in tolerances.
    const double size = error_norm(tolerance, states_of(moved_), y.data(), y.data()) / (h * rate * rate);
    return size < 1e3 && size * rate < 0.02 * error_norm(tolerance, states_of(base_), y.data(), y.data());
}

double stiffness_ratio(const SparseMatrix& jacobian, int states, int unknowns) {
    const auto reduced = eliminate_unknowns(jacobian, states, unknowns);
    if (!reduced || !all_finite(reduced->values)) return not_a_number;
    const auto values = eigenvalues(*reduced, states);
    double scale = 0;
    for (const auto& value : values) scale = std::max(scale, std::abs(value));
    double largest = 0;
    double smallest = infinity;
    for (const auto& value : values) {
        const double decay = std::abs(value.real());
        if (decay <= 64 * epsilon * scale) continue;
        largest = std::max(largest, decay);
        smallest = std::min(smallest, decay);
    }
    return largest > 0 ? largest / smallest : not_a_number;
}

}  // namespace saltus::detail
