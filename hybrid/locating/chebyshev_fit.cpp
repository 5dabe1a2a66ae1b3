#include "hybrid/locating/chebyshev_fit.hpp"

#include <numbers>

namespace saltus::detail::chebyshev {
namespace {

constexpr int top = nodes - 1;

struct Tables {
    std::array<Samples, nodes> cosine{};  // T_j at node k, which is also T_k at node j
    std::array<Samples, nodes> powers{};  // the coefficients of T_j

    Tables() {
        powers[0][0] = powers[1][1] = 1;
        for (int j = 0; j < nodes; ++j) {
            for (int k = 0; k < nodes; ++k) {
                cosine[j][k] = std::cos(std::numbers::pi * (j * k % (2 * top)) / top);
                if (j >= 2) powers[j][k] = (k > 0 ? 2 * powers[j - 1][k - 1] : 0) - powers[j - 2][k];
            }
        }
    }
};

const Tables& tables() {
    static const Tables built;
    return built;
}

}  // namespace

double node(int k) { return tables().cosine[1][k]; }

// The interpolant through the nodes cos(pi k / n) is the sum of a_j T_j, where
//   a_j = (2 / n) sum_k f_k cos(pi j k / n),
// with the first and last terms of both sums halved. For a smooth function the a_j fall off geometrically.
Enclosure fit(const Samples& samples, double noise) {
    // Each sample has been through a few roundings, whatever else is known of it.
    constexpr double sample_rounding = 4 * epsilon;
    // Of the range. A tail below this shows that the terms do fall off.
    constexpr double resolved = 1e-3;
    // In ranges. An unresolved function can go well beyond its samples, and a wide bound has the piece split.
    constexpr double unresolved_reach = 4;
    // Of the noise. A leading term below this is rounding error, and would only add wobble.
    constexpr double negligible = 0.5;
    const double middle = samples[top / 2];
    if (!all_finite(samples.data(), nodes)) return Enclosure::constant(middle, infinity);
    const auto [low, high] = std::minmax_element(samples.begin(), samples.end());
    noise += sample_rounding * std::max(std::abs(*low), std::abs(*high));

    Samples series{};
    const Tables& known = tables();
    for (int k = 0; k < nodes; ++k) {
        const double sample = (k == 0 || k == top ? 1 : 2) * (samples[k] - middle);
        for (int j = 0; j < nodes; ++j) series[j] += sample * known.cosine[k][j];
    }
    for (int j = 0; j < nodes; ++j) series[j] /= j == 0 || j == top ? 2 * top : top;
    // The last terms tell what the fit misses. If they are not small, the samples do not resolve the function.
    const double tail = std::abs(series[top]) + std::abs(series[top - 1]) + std::abs(series[top - 2]);
    const double range = *high - *low;
    if (tail > noise && tail > resolved * range) return Enclosure::constant(middle, unresolved_reach * range, noise);

    Enclosure result = Enclosure::constant(0, tail > noise ? tail : 0, noise);
    result.c.fill(0);
    result.degree = top;
    while (result.degree > 0 && std::abs(series[result.degree]) <= negligible * noise) --result.degree;
    for (int j = result.degree; j >= 0; --j)
        for (int k = 0; k <= j; ++k) result.c[k] += series[j] * known.powers[j][k];
    result.c[0] += middle;
    return result;
}

}  // namespace saltus::detail::chebyshev
