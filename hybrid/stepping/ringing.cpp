// Above order 2, Gear's formulas are unstable near the imaginary axis. For an eigenvalue -s + i w, a step of order 4
// multiplies the amplitude by about
//   exp(-h s + (h w)^6 / 3).
// So the step settles where the two terms cancel, and an oscillation stays at the size of the tolerance for good. It
// then makes up the local error, whose direction gives the eigenvalue.
#include "hybrid/stepping/ringing.hpp"

namespace saltus::detail {

RingingWatch::RingingWatch(System& system, const Tolerance& tolerance) : system_(system), tolerance_(tolerance) {
    iterates_.fill(Vector(system.size()));
}

// A = (shift M - J)^-1 M has the eigenvalues m = 1 / (shift - lambda), and so damps all that is stiffer. In the plane
// of an oscillation, three iterates of A obey c = p b + q a, where m^2 = p m + q. Least squares gives p and q.
std::complex<double> RingingWatch::eigenvalue(const Look& look) {
    const int states = system_.differential_size();
    const double* last = look.error;
    for (Vector& iterate : iterates_) {
        std::fill(std::copy_n(last, states, iterate.begin()), iterate.end(), 0);
        look.solver.solve(iterate.data());
        last = iterate.data();
    }
    const auto dot = [&](const Vector& u, const Vector& v) {
        double sum = 0;
        for (int i = 0; i < states; ++i) sum += u[i] / tolerance_.at(look.y[i]) * v[i] / tolerance_.at(look.y[i]);
        return sum;
    };
    const auto& [a, b, c] = iterates_;
    const double determinant = dot(a, a) * dot(b, b) - dot(a, b) * dot(a, b);
    const double p = (dot(a, a) * dot(b, c) - dot(a, b) * dot(a, c)) / determinant;
    const double q = (dot(b, b) * dot(a, c) - dot(a, b) * dot(b, c)) / determinant;
    return look.shift - 1.0 / (p / 2 + std::sqrt(std::complex<double>(p * p / 4 + q)));
}

bool RingingWatch::is_ringing(const Look& look) {
    // As h w. The formulas are stable again beyond it.
    constexpr double widest_turn = 10;
    // The step and the order vary round the balance, so this share of the damping is enough.
    constexpr double share_undone = 0.25;
    // By a decay of e to this power, any true oscillation has gone.
    constexpr double full_decay = 30;
    constexpr double looks_to_be_sure = 4;
    // The estimate is rough, so one calm look does not undo many. A few in a row do.
    constexpr double weight_of_calm = 3;
    constexpr double most_credit = 5 * weight_of_calm;
    const std::complex<double> rate = eigenvalue(look);
    const double damping = -rate.real();
    const double turn = look.h * std::abs(rate.imag());
    const double since = look.t - std::exchange(last_look_, look.t);
    if (damping > 0 && turn < widest_turn && std::pow(turn, 6) / 3 > share_undone * look.h * damping) {
        lost_decay_ += looks_ > 0 ? damping * since : 0;
        ++looks_;
    } else {
        looks_ = std::min(looks_, most_credit) - weight_of_calm;
        if (looks_ <= 0) restart();
    }
    return looks_ >= looks_to_be_sure && lost_decay_ > full_decay;
}

}  // namespace saltus::detail
