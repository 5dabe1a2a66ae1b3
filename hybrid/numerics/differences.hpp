#pragma once

#include <array>

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// A first distance for derivative_at_zero along (dt, dy): a tenth of a step in time, or of the states that move.
inline double difference_reach(double dt, const double* y, const double* dy, int size, double time_scale) {
    if (dt != 0) return 0.1 * time_scale / std::abs(dt);
    double extent = 0;
    double speed = 0;
    for (int i = 0; i < size; ++i) {
        extent = std::max(extent, std::abs(y[i]));
        speed = std::max(speed, std::abs(dy[i]));
    }
    return speed > 0 ? 0.1 * (extent > 0 ? extent : speed) / speed : 1;
}

/// f'(0) by central differences and Richardson's extrapolation. `reach` need only be the right scale or too long:
/// it shrinks until the estimates agree, or until rounding error makes them worse.
template <class Function>
double derivative_at_zero(Function f, double reach) {
    constexpr int rounds = 14;
    constexpr int columns = 4;
    std::array<double, columns> previous{};
    double best = not_a_number;
    double best_error = infinity;
    for (int round = 0, filled = 0; round < rounds; ++round, reach /= 4) {
        const double ahead = f(reach);
        const double behind = f(-reach);
        std::array<double, columns> row{(ahead - behind) / (2 * reach)};
        if (!std::isfinite(row[0])) {
            filled = 0;
            continue;
        }
        const double rounding = epsilon * (std::abs(ahead) + std::abs(behind)) / reach;
        double error = infinity;
        double gain = 16;
        for (int k = 1; k <= filled; ++k, gain *= 16) {
            row[k] = row[k - 1] + (row[k - 1] - previous[k - 1]) / (gain - 1);
            error = std::abs(row[k] - previous[k - 1]);
        }
        const bool was_close = best_error <= 1e-6 * std::abs(best);
        if (error < best_error) {
            best = row[filled];
            best_error = error;
        } else if (was_close) {
            break;
        }
        if (error <= 16 * rounding || error <= 1e-11 * std::abs(best)) break;
        previous = row;
        filled = std::min(filled + 1, columns - 1);
    }
    return best;
}

}  // namespace saltus::detail
