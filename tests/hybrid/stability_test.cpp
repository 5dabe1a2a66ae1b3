#include "hybrid/stepping/stability.hpp"

#include "tests/support.hpp"

namespace saltus::detail {

TEST_CASE("real stability intervals are the published ones") {
    const std::map<std::string, double> limits{{"euler", -2},    {"heun", -2},       {"rk4", -2.785},
                                               {"gill", -2.785}, {"dopri5", -3.307}, {"nprk34", -1.162},
                                               {"prk24", -0.5}};
    for (const auto& [name, limit] : limits)
        CHECK_NEAR(StabilityProbe(find_method(name), nullptr).real_limit(), limit, 1e-3);
    for (const char* name : {"nakashima1", "nakashima2", "rosenbrock4", "bdf"})
        CHECK(StabilityProbe(find_method(name), nullptr).real_limit() == -infinity);
    for (int order = 1; order <= 6; ++order)
        CHECK(StabilityProbe(find_method("bdf"), nullptr, order).real_limit() == -infinity);
}

TEST_CASE("growth factors are those of the methods' formulas") {
    for (const double z : {-0.3, -1.0, -5.0}) {
        CHECK_NEAR(StabilityProbe(find_method("nakashima1"), nullptr).growth(z), 1 / (1 - z), 1e-12);
        CHECK_NEAR(StabilityProbe(find_method("nakashima2"), nullptr).growth(z), (1 + z * z) / (1 - z + z * z), 1e-12);
        CHECK_NEAR(StabilityProbe(find_method("bdf"), nullptr, 1).growth(z), 1 / (1 - z), 1e-9);
    }
    const double z = -0.8;
    const double p = 1 + 21 * z / 20 + 97 * z * z / 900 + 713 * z * z * z / 1800;
    const double q = -z / 20 + 77 * z * z / 225 + 31 * z * z * z / 225;
    CHECK_NEAR(StabilityProbe(find_method("nprk34"), nullptr).growth(z), (std::abs(p) + std::sqrt(p * p + 4 * q)) / 2,
               1e-6);
}

}  // namespace saltus::detail
