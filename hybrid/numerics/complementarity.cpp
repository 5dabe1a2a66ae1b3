#include "hybrid/numerics/complementarity.hpp"

namespace saltus::detail {

namespace {

/// What rounding leaves of a sum that should be zero, as a share of its terms, after a solve of fair condition.
constexpr double lost_in_solving = 1e-12;

/// Newton's method doubles its digits at each step, so after a change this small it is at rounding error.
constexpr double newton_converged = 1e-9;
constexpr int most_newton_steps = 30;

/// From a nearby solution the least-index rule takes about one pivot for each multiplier that changes.
constexpr int orderly_pivots_each = 12;
constexpr int most_pivots_each = 200;

void evaluate(const MultilinearMap& map, std::span<Multiplier> multipliers) {
    const int n = count(multipliers);
    for (int i = 0; i < n; ++i) multipliers[i].scale = std::abs(multipliers[i].residual = map.constant[i]);
    for (int m = 0; m < count(map.monomials); ++m) {
        const double factor = map.monomials[m].at(multipliers);
        // Free weights are solved for together, from their centres. So one that is 0 has the rounding of one half.
        double size = 1;
        map.monomials[m].for_factors([&](int k) {
            const Multiplier& one = multipliers[k];
            size *= std::max(std::abs(one.value), n > 1 && one.bound == Bound::free ? one.centre() : 0);
        });
        for (int i = 0; i < n; ++i) {
            multipliers[i].residual += factor * map.gains[m * n + i];
            multipliers[i].scale += std::abs(size * map.gains[m * n + i]);
        }
    }
}

/// Where a multiplier must go next, which is where it is if it breaks no condition.
Bound wanted_bound(const Multiplier& multiplier, bool seeks_centre) {
    if (multiplier.is_off || (multiplier.is_fixed && (multiplier.bound != Bound::free || multiplier.is_at_rest())))
        return multiplier.bound;
    const bool too_low = multiplier.unbounded < multiplier.least - multiplier.play();
    const bool too_high = !multiplier.is_force && multiplier.unbounded > multiplier.most + multiplier.play();
    if (multiplier.bound == Bound::free) {
        if (multiplier.is_at_rest()) return too_low ? Bound::lower : (too_high ? Bound::upper : Bound::free);
        // Equations that repeat one another disagree, so the regularised solution runs off to infinity.
        return multiplier.residual > 0 ? Bound::lower : Bound::upper;
    }
    if (!multiplier.is_at_rest())
        return (multiplier.residual > 0) == (multiplier.bound == Bound::lower) ? multiplier.bound : Bound::free;
    const double inside = multiplier.bound == Bound::lower ? multiplier.unbounded - multiplier.least
                                                           : multiplier.most - multiplier.unbounded;
    return seeks_centre && multiplier.is_implied && inside > multiplier.play() ? Bound::free : multiplier.bound;
}

}  // namespace

double Multiplier::tolerance() const { return doubt + lost_in_solving * scale; }

void Complementarity::linearise(const MultilinearMap& map, std::span<const Multiplier> multipliers) {
    const int n = count(multipliers);
    system_.reset(n);
    for (int m = 0; m < count(map.monomials); ++m) {
        map.monomials[m].for_factors([&](int k) {
            const double others = map.monomials[m].at(multipliers, k);
            for (int i = 0; i < n; ++i) system_.row(i)[k] += others * map.gains[m * n + i];
        });
    }
}

// With J the derivative of w:  J (λ_new - centre) = J (λ - centre) - w,  and λ_new - centre as short as can be.
double Complementarity::newton_step(const MultilinearMap& map, std::span<Multiplier> multipliers) {
    const int n = count(multipliers);
    linearise(map, multipliers);
    for (int i = 0; i < n; ++i) {
        system_.right(i) = -multipliers[i].residual;
        multipliers[i].gain = 0;
        for (int k = 0; k < n; ++k) {
            multipliers[i].gain = std::max(multipliers[i].gain, std::abs(system_.row(i)[k]));
            if (multipliers[k].bound == Bound::free)
                system_.right(i) += system_.row(i)[k] * (multipliers[k].value - multipliers[k].centre());
        }
        if (multipliers[i].bound != Bound::free) system_.leave_out(i);
    }
    system_.solve();
    double change = 0;
    for (int k = 0; k < n; ++k) {
        Multiplier& multiplier = multipliers[k];
        multiplier.unbounded = multiplier.centre() + system_.solution(k);
        if (multiplier.bound != Bound::free) continue;
        const double size = multiplier.is_force ? std::abs(multiplier.unbounded) : 1 + std::abs(multiplier.unbounded);
        if (multiplier.unbounded != multiplier.value)
            change = worse(change, std::abs(multiplier.unbounded - multiplier.value) / size);
        multiplier.value = multiplier.unbounded;
    }
    evaluate(map, multipliers);
    return change;
}

bool Complementarity::solve_free(const MultilinearMap& map, std::span<Multiplier> multipliers) {
    for (Multiplier& multiplier : multipliers) {
        multiplier.value =
            multiplier.bound == Bound::free ? multiplier.centre() : (multiplier.bound == Bound::upper ? 1 : 0);
        multiplier.is_implied = false;
    }
    if (Multiplier& only = multipliers.front(); multipliers.size() == 1) {
        only.gain = std::abs(map.gains[0]);
        if (only.bound == Bound::free && only.gain > 0) only.value = -map.constant[0] / map.gains[0];
        only.unbounded = only.value;
        evaluate(map, multipliers);
    } else {
        evaluate(map, multipliers);
        const bool is_linear = map.monomials.size() == multipliers.size();
        for (int step = 0; step < most_newton_steps; ++step)
            if (!(newton_step(map, multipliers) > newton_converged) || is_linear) break;
        for (int k = 0; k < count(multipliers); ++k)
            multipliers[k].is_implied = multipliers[k].bound != Bound::free && system_.is_implied(k);
    }
    return std::ranges::all_of(multipliers, [](const Multiplier& known) { return std::isfinite(known.residual); });
}

bool Complementarity::solve(const MultilinearMap& map, std::span<Multiplier> multipliers) {
    const auto solve_map = [&] { return solve_free(map, multipliers); };
    return pivot(multipliers, std::ref(solve_map));
}

bool Complementarity::pivot(std::span<Multiplier> multipliers, const std::function<bool()>& solve_free,
                            int most_at_random) {
    const int n = count(multipliers);
    for (int pivot = 0; pivot < most_pivots_each * n && pivot - orderly_pivots_each * n < most_at_random; ++pivot) {
        const bool is_orderly = pivot < orderly_pivots_each * n;
        const bool is_finite = solve_free();
        const int first = is_orderly ? 0 : static_cast<int>(std::abs(scatter(pivot, 0)) * 0x1p17) % n;
        int stuck = 0;
        bool has_moved = false;
        for (int k = 0; k < n && !has_moved; ++k) {
            Multiplier& multiplier = multipliers[(first + k) % n];
            Bound wanted = is_finite ? wanted_bound(multiplier, is_orderly) : Bound::lower;
            if (wanted == multiplier.bound || (multiplier.is_fixed && !is_finite)) continue;
            // Where a multiplier repels, the solution may be at the bound that Newton's method points away from.
            if (!is_orderly && scatter(pivot, 1) > 0.75)
                wanted = multiplier.bound == Bound::lower || scatter(pivot, 2) > 0 ? Bound::upper : Bound::lower;
            if (multiplier.is_fixed || (wanted == Bound::upper && multiplier.is_force)) {
                ++stuck;
                continue;
            }
            multiplier.bound = wanted;
            has_moved = true;
        }
        if (has_moved) continue;
        if (stuck == 0) return is_finite;
        // A force has no upper bound. Another of the equations that disagree with its own must give way.
        Multiplier& other = multipliers[static_cast<int>(std::abs(scatter(pivot, 3)) * 0x1p17) % n];
        if (!other.is_fixed) other.bound = other.is_force || scatter(pivot, 4) > 0 ? Bound::lower : Bound::upper;
    }
    return false;
}

void Complementarity::shortest_change(const MultilinearMap& map, std::span<const Multiplier> multipliers,
                                      std::span<double> wanted) {
    linearise(map, multipliers);
    for (int i = 0; i < count(wanted); ++i) {
        if (std::isnan(wanted[i])) system_.leave_out(i);
        else system_.right(i) = wanted[i];
    }
    system_.solve();
    for (int k = 0; k < count(wanted); ++k) wanted[k] = std::isnan(wanted[k]) ? 0 : system_.solution(k);
}

}  // namespace saltus::detail
