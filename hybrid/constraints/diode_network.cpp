#include "hybrid/constraints/diode_network.hpp"

namespace saltus::detail {

DiodeNetwork::DiodeNetwork(const Structure& model, Equations& equations, const std::vector<DiodeState>& states,
                           const Tolerance& tolerance)
    : network_(model.constraints.network),
      equations_(equations),
      states_(states),
      tolerance_(tolerance),
      size_(count(network_.unknowns)),
      states_in_y_(model.states),
      by_unknown_(network_.by_unknown),
      by_state_(network_.by_state),
      flow_by_unknown_(network_.flow_by_unknown),
      first_(size_),
      second_(size_),
      of_states_(states_in_y_),
      sizes_of_states_(states_in_y_),
      in_conflict_(size_) {
    const std::size_t entries = by_unknown_.rows.size() + by_state_.rows.size() + flow_by_unknown_.rows.size();
    list_.resize(3 * size_ + states_in_y_ + entries);
    factored_.assign(entries + size_, not_a_number);
    for (Vector* each : {&unknowns_, &start_, &expressions_, &equations_of_mode_, &rates_, &residuals_, &step_,
                         &next_step_, &sizes_, &offsets_, &doubts_})
        each->resize(size_);
}

void DiodeNetwork::evaluate(double t, const double* y, const double* held) {
    equations_.formulas(network_.list, {t, y, held}, list_.data());
    for (int k = 0; k < size_; ++k) {
        unknowns_[k] = held[network_.unknowns[k].slot];
        expressions_[k] = list_[k];
    }
}

// A linear circuit has the same factors from one event to the next.
void DiodeNetwork::factor() {
    const double* entry = flow() + states_in_y_;
    const int entries = count(factored_) - size_;
    bool is_known = std::equal(factored_.begin(), factored_.begin() + entries, entry);
    for (int k = 0; k < size_; ++k)
        is_known &= std::exchange(factored_[entries + k], is_active(k) ? 1 : 0) == (is_active(k) ? 1 : 0);
    if (is_known) return;
    std::copy_n(entry, entries, factored_.begin());
    for (SparseMatrix* matrix : {&by_unknown_, &by_state_, &flow_by_unknown_})
        for (double& value : matrix->values) value = *entry++;
    for (int k = 0; k < count(by_state_.rows); ++k)
        if (!is_active(by_state_.rows[k])) by_state_.values[k] = 0;

    const auto fill = [this](RowReduction& matrix, auto has_row) {
        matrix.reset();
        for (int k = 0; k < count(by_unknown_.rows); ++k)
            if (const int row = by_unknown_.rows[k]; is_active(row) && has_row(row))
                matrix.at(row, by_unknown_.columns[k]) = by_unknown_.values[k];
        for (int row = 0; row < size_; ++row)
            if (!is_active(row) && has_row(row)) matrix.at(row, row) = 1;
    };
    fill(first_, [](int) { return true; });
    first_.reduce();
    if (!has_constraints()) return;

    fill(second_, [this](int row) { return !first_.is_dependent(row); });
    const SparseMatrix& null = first_.left_null();
    for (int k = 0; k < count(null.rows);) {
        const int row = null.rows[k];
        for (Vector* each : {&offsets_, &sizes_, &of_states_, &sizes_of_states_}) std::ranges::fill(*each, 0);
        for (; k < count(null.rows) && null.rows[k] == row; ++k) offsets_[null.columns[k]] = null.values[k];
        for (int e = 0; e < count(by_state_.rows); ++e) {
            const double term = offsets_[by_state_.rows[e]] * by_state_.values[e];
            of_states_[by_state_.columns[e]] += term;
            sizes_of_states_[by_state_.columns[e]] += std::abs(term);
        }
        for (int e = 0; e < count(flow_by_unknown_.rows); ++e) {
            const int state = flow_by_unknown_.rows[e];
            second_.at(row, flow_by_unknown_.columns[e]) += of_states_[state] * flow_by_unknown_.values[e];
            sizes_[flow_by_unknown_.columns[e]] += sizes_of_states_[state] * std::abs(flow_by_unknown_.values[e]);
        }
        for (int column = 0; column < size_; ++column)
            second_.at(row, column) = unless_cancelled(second_.at(row, column), sizes_[column]);
    }
    second_.reduce();
}

void DiodeNetwork::find_residuals() {
    for (int k = 0; k < size_; ++k) {
        equations_of_mode_[k] = is_active(k) ? expressions_[k] : unknowns_[k];
        residuals_[k] = first_.is_dependent(k) ? 0 : equations_of_mode_[k];
    }
    if (!has_constraints()) return;
    for (int k = 0; k < size_; ++k) rates_[k] = is_active(k) ? list_[2 * size_ + k] : 0;
    add_product(by_state_, flow(), rates_.data());
    add_product(first_.left_null(), rates_.data(), residuals_.data());
}

// Returns its size in tolerances of the unknowns.
double DiodeNetwork::find_step(Vector& step) {
    find_residuals();
    std::ranges::fill(step, 0);
    add_product((has_constraints() ? second_ : first_).inverse(), residuals_.data(), step.data());
    double size = 0;
    for (int k = 0; k < size_; ++k)
        if (step[k] != 0) size = worse(size, std::abs(step[k]) / tolerance_.at(start_[k]));
    return size;
}

void DiodeNetwork::move(double share, double* held) {
    for (int k = 0; k < size_; ++k)
        held[network_.unknowns[k].slot] = unknowns_[k] = is_active(k) ? start_[k] - share * step_[k] : 0;
}

// Damped as in PlainFlow::iterate.
bool DiodeNetwork::solve(double t, const double* y, double* held) {
    constexpr int most_iterations = 200;
    constexpr double converged = 1e-4;
    constexpr int most_halvings = 80;
    // At zero a law such as q^2 has no slope, and would pass for a constraint.
    for (int k = 0; k < size_ && !network_.is_linear; ++k)
        if (double& guess = held[network_.unknowns[k].slot]; guess == 0) guess = tolerance_.absolute;
    evaluate(t, y, held);
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        start_ = unknowns_;
        factor();
        const double size = find_step(step_);
        if (!all_finite(step_) || !all_finite(factored_)) return false;
        move(1, held);
        if (network_.is_linear) {
            for (int k = 0; k < size_; ++k) step_[k] = unknowns_[k] - start_[k];
            add_product(by_unknown_, step_.data(), expressions_.data());
            add_product(flow_by_unknown_, step_.data(), list_.data() + 3 * static_cast<std::ptrdiff_t>(size_));
            return true;
        }
        evaluate(t, y, held);
        if (size <= converged) return all_finite(expressions_);
        for (int halvings = 0; !(find_step(next_step_) < size);) {
            if (size <= 1) return all_finite(expressions_);
            if (++halvings == most_halvings) return false;
            move(std::ldexp(1.0, -halvings), held);
            evaluate(t, y, held);
        }
    }
    return false;
}

// Of the terms of each h.
void DiodeNetwork::find_sizes(const double* y) {
    for (int k = 0; k < size_; ++k) sizes_[k] = std::abs(expressions_[k]);
    add_product_of_sizes(by_unknown_, unknowns_.data(), sizes_.data());
    add_product_of_sizes(by_unknown_, start_.data(), sizes_.data());
    add_product_of_sizes(by_state_, y, sizes_.data());
}

void DiodeNetwork::find_rounding(const double* y, double* out) {
    constexpr double rounding = 64 * epsilon;
    find_sizes(y);
    for (int k = 0; k < size_; ++k) {
        offsets_[k] = is_active(k) && !first_.is_dependent(k) ? sizes_[k] : 0;
        doubts_[k] = std::abs(unknowns_[k]) + std::abs(start_[k]);
    }
    add_product_of_sizes((has_constraints() ? second_ : first_).inverse(), offsets_.data(), doubts_.data());
    add_product_of_sizes(by_unknown_, doubts_.data(), sizes_.data());
    for (int k = 0; k < size_; ++k) out[k] = rounding * (is_active(k) ? doubts_[k] : sizes_[k]);
}

void DiodeNetwork::for_constrained_states(const std::function<void(int, int)>& visit) const {
    for (int k = 0; k < count(by_state_.rows); ++k)
        if (by_state_.values[k] != 0 && contains(first_.left_null().columns, by_state_.rows[k]))
            visit(by_state_.columns[k], by_state_.rows[k]);
}

// With K the matrix that gives the unknowns, K ζ = (0, n E) and x moves by -∂f/∂z ζ.
void DiodeNetwork::project(double* y) {
    if (!has_constraints()) return;
    find_residuals();
    for (Vector* each : {&offsets_, &step_, &of_states_}) std::ranges::fill(*each, 0);
    add_product(first_.left_null(), equations_of_mode_.data(), offsets_.data());
    add_product(second_.inverse(), offsets_.data(), step_.data());
    add_product(flow_by_unknown_, step_.data(), of_states_.data());
    for (int i = 0; i < states_in_y_; ++i) y[i] = unless_cancelled(y[i] - of_states_[i], std::abs(y[i]));
}

// With a leak ε, the equation of a diode is E + ε p = 0, where p is its margin. So n p = -n E / ε for each
// combination n, and p is the shortest such.
bool DiodeNetwork::leak(const SparseMatrix& combinations, const Vector& offsets, const Vector& doubts, bool is_of_rates,
                        double* margins) {
    // The margins of the diodes that take no part come out as rounding error.
    constexpr double negligible = 1e-9;
    const auto is_broken = [&](int row) { return !(std::abs(offsets[row]) <= doubts[row]); };
    if (std::ranges::none_of(combinations.rows, is_broken)) return false;
    const SparseMatrix& null = first_.left_null();
    leaks_.reset(size_);
    std::ranges::fill(in_conflict_, 0);
    for (int k = 0; k < count(combinations.rows); ++k) {
        const int row = combinations.rows[k];
        const auto add = [&](int equation, double share) {
            if (is_diode(equation)) leaks_.row(row)[equation] += share;
            if (is_broken(row)) in_conflict_[equation] = 1;
        };
        if (!is_of_rates) add(combinations.columns[k], combinations.values[k]);
        for (int e = 0; is_of_rates && e < count(null.rows); ++e)
            if (null.rows[e] == combinations.columns[k]) add(null.columns[e], combinations.values[k] * null.values[e]);
        leaks_.right(row) = is_broken(row) ? -offsets[row] : 0;
    }
    leaks_.solve();
    double largest = 0;
    for (int k = 0; k < size_; ++k) largest = std::max(largest, std::abs(leaks_.solution(k)));
    for (int k = 0; k < size_; ++k)
        margins[k] = std::abs(leaks_.solution(k)) > negligible * largest ? leaks_.solution(k) : 0;
    return true;
}

bool DiodeNetwork::conflict_has_states() const {
    for (int k = 0; k < count(by_state_.rows); ++k)
        if (is_in_conflict(by_state_.rows[k]) && by_state_.values[k] != 0) return true;
    return false;
}

DiodeNetwork::Conflict DiodeNetwork::find_conflict(const double* y, Radii box, double time_scale, double* margins) {
    constexpr double rounding = 1e-11;
    if (!has_constraints()) return Conflict::nothing;
    find_residuals();
    find_sizes(y);
    for (int k = 0; k < size_; ++k)
        sizes_[k] = is_active(k) ? rounding * sizes_[k] + std::abs(list_[2 * size_ + k]) * box.t : 0;
    add_product_of_sizes(by_state_, box.y, sizes_.data());
    for (Vector* each : {&offsets_, &doubts_}) std::ranges::fill(*each, 0);
    add_product(first_.left_null(), equations_of_mode_.data(), offsets_.data());
    add_product_of_sizes(first_.left_null(), sizes_.data(), doubts_.data());
    if (leak(first_.left_null(), offsets_, doubts_, /*is_of_rates=*/false, margins)) return Conflict::of_states;

    if (time_scale == 0) return Conflict::nothing;

    // A rate counts as zero if it would not break its constraint within a step.
    for (int k = 0; k < size_; ++k) sizes_[k] = first_.is_dependent(k) ? doubts_[k] / time_scale : sizes_[k];
    for (int i = 0; i < states_in_y_; ++i) of_states_[i] = std::abs(flow()[i]);
    add_product_of_sizes(flow_by_unknown_, unknowns_.data(), of_states_.data());
    for (int k = 0; k < size_; ++k) step_[k] = is_active(k) ? std::abs(list_[2 * size_ + k]) : 0;
    add_product_of_sizes(by_state_, of_states_.data(), step_.data());
    for (double& size : step_) size *= rounding;
    add_product_of_sizes(first_.left_null(), step_.data(), sizes_.data());
    for (Vector* each : {&offsets_, &doubts_}) std::ranges::fill(*each, 0);
    add_product(second_.left_null(), residuals_.data(), offsets_.data());
    add_product_of_sizes(second_.left_null(), sizes_.data(), doubts_.data());
    return leak(second_.left_null(), offsets_, doubts_, /*is_of_rates=*/true, margins) ? Conflict::of_rates
                                                                                       : Conflict::nothing;
}

}  // namespace saltus::detail
