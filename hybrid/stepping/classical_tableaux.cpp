#include <numbers>

#include "hybrid/stepping/tableau.hpp"

namespace saltus::detail {

namespace {

Tableau two_stage(double c) { return make_tableau({{{c}}, {1 - 0.5 / c, 0.5 / c}, {0, c}}); }

}  // namespace

const Tableau& euler_tableau() {
    static const Tableau tableau = make_tableau({{}, {1}, {0}});
    return tableau;
}

const Tableau& midpoint_tableau() {
    static const Tableau tableau = two_stage(0.5);
    return tableau;
}

const Tableau& heun_tableau() {
    static const Tableau tableau = two_stage(1);
    return tableau;
}

const Tableau& two_thirds_tableau() {
    static const Tableau tableau = two_stage(2.0 / 3);
    return tableau;
}

const Tableau& three_quarters_tableau() {
    static const Tableau tableau = two_stage(0.75);
    return tableau;
}

const Tableau& rk4_tableau() {
    static const Tableau tableau =
        make_tableau({{{0.5}, {0, 0.5}, {0, 0, 1}}, {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}, {0, 0.5, 0.5, 1}});
    return tableau;
}

const Tableau& rk38_tableau() {
    static const Tableau tableau =
        make_tableau({{{1.0 / 3}, {-1.0 / 3, 1}, {1, -1, 1}}, {0.125, 0.375, 0.375, 0.125}, {0, 1.0 / 3, 2.0 / 3, 1}});
    return tableau;
}

const Tableau& gill_tableau() {
    constexpr double r = std::numbers::sqrt2 / 2;
    static const Tableau tableau = make_tableau(
        {{{0.5}, {r - 0.5, 1 - r}, {0, -r, 1 + r}}, {1.0 / 6, (1 - r) / 3, (1 + r) / 3, 1.0 / 6}, {0, 0.5, 0.5, 1}});
    return tableau;
}

const Tableau& ralston4_tableau() {
    const double r = std::sqrt(5.0);
    static const Tableau tableau = make_tableau({
        {{0.4},
         {(-2889 + 1428 * r) / 1024, (3785 - 1620 * r) / 1024},
         {(-3365 + 2094 * r) / 6040, (-975 - 3046 * r) / 2552, (467040 + 203968 * r) / 240845}},
        {(263 + 24 * r) / 1812, (125 - 1000 * r) / 3828, (3426304 + 1661952 * r) / 5924787, (30 - 4 * r) / 123},
        {0, 0.4, (14 - 3 * r) / 16, 1},
    });
    return tableau;
}

}  // namespace saltus::detail
