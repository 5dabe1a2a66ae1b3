#include "hybrid/stepping/tableau.hpp"

namespace saltus::detail {

namespace {

void embed(Tableau& tableau, const Vector& fourth_order) {
    tableau.error_order = 4;
    for (int i = 0; i < count(fourth_order); ++i)
        tableau.error.push_back((i < tableau.stages() ? tableau.b[i] : 0) - fourth_order[i]);
}

/// Fehlberg (1969), advancing with the fifth-order weights.
Tableau build_rkf45() {
    Tableau tableau = make_tableau({
        {{1.0 / 4},
         {3.0 / 32, 9.0 / 32},
         {1932.0 / 2197, -7200.0 / 2197, 7296.0 / 2197},
         {439.0 / 216, -8, 3680.0 / 513, -845.0 / 4104},
         {-8.0 / 27, 2, -3544.0 / 2565, 1859.0 / 4104, -11.0 / 40}},
        {16.0 / 135, 0, 6656.0 / 12825, 28561.0 / 56430, -9.0 / 50, 2.0 / 55},
        {0, 1.0 / 4, 3.0 / 8, 12.0 / 13, 1, 1.0 / 2},
    });
    embed(tableau, {25.0 / 216, 0, 1408.0 / 2565, 2197.0 / 4104, -1.0 / 5, 0});
    return tableau;
}

/// Dormand and Prince (1980), with Shampine's quartic: Hermite's cubic plus a multiple of theta^2 (1 - theta)^2.
Tableau build_dopri5() {
    Tableau tableau;
    tableau.a = {{},
                 {1.0 / 5},
                 {3.0 / 40, 9.0 / 40},
                 {44.0 / 45, -56.0 / 15, 32.0 / 9},
                 {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
                 {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656}};
    tableau.b = {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84};
    tableau.c = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1};
    tableau.order = 5;
    append_end_stage(tableau);
    embed(tableau, {5179.0 / 57600, 0, 7571.0 / 16695, 393.0 / 640, -92097.0 / 339200, 187.0 / 2100, 1.0 / 40});
    const Vector quartic{-12715105075.0 / 11282082432,  0,
                         87487479700.0 / 32700410799,   -10690763975.0 / 1880347072,
                         701980252875.0 / 199316789632, -1453857185.0 / 822651844,
                         69997945.0 / 29380423};
    tableau.dense.resize(4);
    for (int i = 0; i < count(quartic); ++i) {
        const double first = i == 0 ? 1 : 0;
        const double last = i == tableau.stages() ? 1 : 0;
        const double rise = i < tableau.stages() ? tableau.b[i] : 0;
        tableau.dense[0].push_back(first);
        tableau.dense[1].push_back(3 * rise - 2 * first - last + quartic[i]);
        tableau.dense[2].push_back(first + last - 2 * rise - 2 * quartic[i]);
        tableau.dense[3].push_back(quartic[i]);
    }
    measure_bulge(tableau);
    return tableau;
}

}  // namespace

const Tableau& rkf45_tableau() {
    static const Tableau tableau = build_rkf45();
    return tableau;
}

const Tableau& dopri5_tableau() {
    static const Tableau tableau = build_dopri5();
    return tableau;
}

}  // namespace saltus::detail
