#include "hybrid/numerics/linear_map.hpp"

namespace saltus::detail {

namespace {

bool is_unknown(const Multiplier& multiplier) { return multiplier.bound == Bound::free && !multiplier.is_off; }

bool may_be_implied(const Multiplier& multiplier) {
    return multiplier.bound != Bound::free && !multiplier.is_fixed && !multiplier.is_off;
}

/// Of friction at a bound: its value over that of its normal force.
double share_of_normal(const Multiplier& multiplier) {
    if (multiplier.normal < 0 || multiplier.bound == Bound::free) return 0;
    return multiplier.bound == Bound::lower ? -multiplier.coefficient : multiplier.coefficient;
}

}  // namespace

// Without pivoting, as the matrix is positive definite but for friction. False if a pivot all but vanishes.
bool LinearMap::eliminate(std::span<Multiplier> multipliers) {
    // Well above the share at which LeastNorm takes a row for a repeat, so that it judges all doubtful cases.
    constexpr double least_pivot = 1e-6;
    // Friction comes at most this far after its normal force.
    constexpr int rows_of_friction = 2;
    const int n = count(multipliers);
    int reach = 0;
    for (int k = 0; k < count(gains.rows); ++k) reach = std::max(reach, std::abs(gains.rows[k] - gains.columns[k]));
    if (std::ranges::any_of(multipliers, share_of_normal)) reach = std::min(reach + rows_of_friction, n - 1);
    const int stride = std::min(2 * reach, n);
    band_.assign(static_cast<std::size_t>(n) * (stride + 1), 0);
    right_.resize(n);
    const auto at = [&](int row, int column) -> double& { return band_[row * stride + column]; };

    for (int k = 0; k < count(gains.rows); ++k) {
        const Multiplier& of_column = multipliers[gains.columns[k]];
        if (!is_unknown(multipliers[gains.rows[k]]) || of_column.is_off) continue;
        if (of_column.bound == Bound::free) at(gains.rows[k], gains.columns[k]) += gains.values[k];
        else if (of_column.normal >= 0)
            at(gains.rows[k], of_column.normal) += share_of_normal(of_column) * gains.values[k];
    }
    for (int i = 0; i < n; ++i) right_[i] = is_unknown(multipliers[i]) ? -constant[i] : 0;
    for (int i = 0; i < n; ++i) {
        if (!is_unknown(multipliers[i])) continue;
        const double softness = multipliers[i].softness;
        if (!(std::abs(at(i, i)) > least_pivot * (softness > 0 ? softness : multipliers[i].gain))) return false;
        const int last = std::min(n - 1, i + reach);
        const double inverse = at(i, i) = 1 / at(i, i);
        for (int row = i + 1; row <= last; ++row) {
            const double factor = at(row, i) * inverse;
            if (factor == 0) continue;
            for (int column = i + 1; column <= last; ++column) at(row, column) -= factor * at(i, column);
            right_[row] -= factor * right_[i];
        }
    }
    for (int i = n - 1; i >= 0; --i) {
        for (int column = i + 1; column <= std::min(n - 1, i + reach); ++column)
            right_[i] -= at(i, column) * right_[column];
        multipliers[i].unbounded = right_[i] *= at(i, i);
    }
    return true;
}

void LinearMap::find_shortest(std::span<Multiplier> multipliers) {
    const int n = count(multipliers);
    // LeastNorm keeps the later of two rows that repeat one another. Friction is the first to give way, and joints
    // last.
    const auto rank = [](const Multiplier& one) { return one.normal >= 0 ? 0 : (one.is_fixed ? 2 : 1); };
    places_.resize(n);
    for (int next = 0, wanted = 0; next < n; ++wanted)
        for (int i = 0; i < n; ++i)
            if (rank(multipliers[i]) == wanted) places_[i] = next++;
    // Friction that is at its bound, and sticks, still counts in the length of the solution.
    lengths_.resize(n);
    for (int i = 0; i < n; ++i) {
        lengths_[i] = 1;
        if (multipliers[i].normal >= 0 && may_be_implied(multipliers[i]))
            lengths_[multipliers[i].normal] += multipliers[i].coefficient * multipliers[i].coefficient;
    }
    for (double& length : lengths_) length = std::sqrt(length);

    shortest_.reset(n);
    for (int k = 0; k < count(gains.rows); ++k) {
        if (multipliers[gains.rows[k]].is_redundant) continue;
        double* row = shortest_.row(places_[gains.rows[k]]);
        const int column = gains.columns[k];
        row[places_[column]] += gains.values[k] / lengths_[column];
        if (const int normal = multipliers[column].normal; normal >= 0)
            row[places_[normal]] += share_of_normal(multipliers[column]) * gains.values[k] / lengths_[normal];
    }
    for (int i = 0; i < n; ++i) {
        shortest_.right(places_[i]) = -constant[i];
        if (!is_unknown(multipliers[i])) shortest_.leave_out(places_[i]);
    }
    // The rows that are taken now must serve until the next instant.
    constexpr double weak_row = 0.05;
    shortest_.solve(weak_row);
    for (int i = 0; i < n; ++i) {
        Multiplier& multiplier = multipliers[i];
        multiplier.unbounded = shortest_.solution(places_[i]) / lengths_[i];
        multiplier.is_redundant = is_unknown(multiplier) && !shortest_.is_pivot(places_[i]);
        multiplier.is_implied = may_be_implied(multiplier) && shortest_.is_implied(places_[i]);
    }
}

void LinearMap::evaluate(std::span<Multiplier> multipliers) const {
    // Rows repeat one another only as closely as the gaps are closed, which is to some ten digits.
    constexpr double looser_if_repeated = 1e3;
    // A multiplier that is a little past its bound moves the other rows by less, and must still be felt by them.
    constexpr double tighter_at_bound = 1e-2;
    // A row whose own terms are all zero still has the rounding error of the others.
    constexpr double share_of_largest = 1e-2;
    for (int i = 0; i < count(multipliers); ++i) {
        Multiplier& multiplier = multipliers[i];
        multiplier.value = is_unknown(multiplier) ? multiplier.unbounded : 0;
        multiplier.scale = std::abs(multiplier.residual = constant[i]);
        if (multiplier.normal < 0) continue;
        const double pressing = multipliers[multiplier.normal].value;
        multiplier.least = -(multiplier.most = std::max(0.0, multiplier.coefficient * pressing));
        multiplier.value += share_of_normal(multiplier) * pressing;
    }
    for (int k = 0; k < count(gains.rows); ++k) {
        const double term = gains.values[k] * multipliers[gains.columns[k]].value;
        multipliers[gains.rows[k]].residual += term;
        multipliers[gains.rows[k]].scale += std::abs(term);
    }
    double largest = 0;
    for (const Multiplier& multiplier : multipliers) largest = std::max(largest, std::abs(multiplier.value));
    for (Multiplier& multiplier : multipliers) {
        multiplier.scale += share_of_largest * multiplier.gain * largest;
        if (multiplier.is_redundant || multiplier.is_implied) multiplier.scale *= looser_if_repeated;
        else if (multiplier.bound != Bound::free) multiplier.scale *= tighter_at_bound;
    }
}

bool LinearMap::solve_free(std::span<Multiplier> multipliers, bool keeps_rank) {
    bool has_repeats = false;
    for (Multiplier& multiplier : multipliers) {
        multiplier.is_off = multiplier.normal >= 0 && multipliers[multiplier.normal].bound != Bound::free;
        multiplier.is_redundant &= keeps_rank;
        multiplier.is_implied = false;
        has_repeats |= multiplier.is_redundant || (keeps_rank && may_be_implied(multiplier));
    }
    has_repeats = has_repeats || !eliminate(multipliers);
    if (!has_repeats) evaluate(multipliers);
    // It may be the others that keep a row at rest, and then least squares may want its multiplier back.
    const auto is_all_but_at_rest = [](const Multiplier& one) {
        constexpr double share_of_terms = 1e-6;
        return may_be_implied(one) && one.softness == 0 &&
               std::abs(one.residual) <= one.doubt + share_of_terms * one.scale;
    };
    if (has_repeats || std::ranges::any_of(multipliers, is_all_but_at_rest)) {
        find_shortest(multipliers);
        evaluate(multipliers);
    }
    return std::ranges::all_of(multipliers, [](const Multiplier& known) { return std::isfinite(known.residual); });
}

}  // namespace saltus::detail
