// O'Regan (1970), eq. 21: the root of a linear guard from an explicit series, with no iteration.
// Along the interpolant the guard is c0 + c1 alpha + c2 alpha^2 + c3 alpha^3. With A = -c0 / c1, B = c2 / c1 and
// C = c3 / c1, reverting that series gives
//   alpha = A - B A^2 + (2 B^2 - C) A^3 - 5 B (B^2 - C) A^4 + (14 B^4 - 21 B^2 C + 3 C^2) A^5.
#include "hybrid/locating/locators.hpp"

namespace saltus::detail {

double alpha_series(const std::array<double, 6>& c, int terms) {
    const double a = -c[0] / c[1];
    const double b = c[2] / c[1];
    const double q = c[3] / c[1];
    // The paper's interpolant is a cubic. These two are zero there, and carry the series over to other methods.
    const double d = c[4] / c[1];
    const double e = c[5] / c[1];
    const std::array<double, 5> series{1, -b, 2 * b * b - q, -5 * b * (b * b - q) - d,
                                       14 * b * b * b * b - 21 * b * b * q + 3 * q * q + 6 * b * d - e};
    return a * polynomial_value(series.data(), terms - 1, a);
}

namespace {

class AlphaSeries final : public Locator {
public:
    using Locator::Locator;

    bool advance(double limit) override {
        if (!integrator_.try_step(limit)) return false;
        integrator_.accept();
        if (!functions_.find_passed(integrator_.end(), integrator_.end_state())) {
            integrator_.finish();
            return true;
        }
        Crossing first;
        double earliest = infinity;
        for (const Crossing& crossing : functions_.crossings()) {
            const double alpha = root(crossing);
            if (!(alpha > 0 && alpha <= 1)) {
                follow_interpolant();
                integrator_.restart();
                return true;
            }
            if (alpha < earliest) first = crossing;
            earliest = std::min(earliest, alpha);
        }
        functions_.crossings().assign(1, first);
        integrator_.move_to(earliest);
        integrator_.restart();
        return true;
    }

private:
    /// NaN where the series does not apply.
    double root(const Crossing& crossing) {
        const Segment& path = integrator_.segment();
        Enclosure guard = functions_.enclose(crossing.entry, path, 0, 1);
        if (crossing.kind != Finding::Kind::crossing || guard.remainder > guard.noise || guard.degree > path.degree())
            return not_a_number;
        guard.recentre(-1, 2);
        std::array<double, 6> c{};
        for (int k = 0; k < count(c); ++k) c[k] = guard.coefficient(k);
        c[0] -= functions_.crossing_value(crossing);
        // The first slope is "near 0" when the series leaves its circle of convergence, which for a parabola is 1/4.
        constexpr double most_bending = 0.125;  // half of that, so that the terms fall off quickly
        const double a = std::abs(c[0] / c[1]);
        const double bending = a * (std::abs(c[2]) + a * std::abs(c[3])) / std::abs(c[1]);
        return bending < most_bending && c[1] * crossing.side > 0 ? alpha_series(c) : not_a_number;
    }
};

}  // namespace

std::unique_ptr<Locator> make_alpha_series(const LocatorSetup& setup) { return std::make_unique<AlphaSeries>(setup); }

}  // namespace saltus::detail
