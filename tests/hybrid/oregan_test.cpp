// O'Regan (1970), recomputed in double precision.

#include "hybrid/locating/locators.hpp"
#include "tests/support.hpp"

namespace saltus::detail {

namespace {

using TableRow = std::array<double, 10>;

Model oregan_model(double level) {
    ModelBuilder builder;
    builder.state("y", 1);
    builder.flow([](double t, State x, std::span<double> rate) { rate[0] = t * std::cbrt(x[0]); });
    builder.transition("reached").when([=](double, State x) { return x[0] - level; }).stop();
    return builder.build();
}

double oregan_exact(double t) { return std::pow((t * t + 2) / 3, 1.5); }

/// The cubic of one rk4 step, less the exact solution at the fraction alpha.
std::array<double, 6> oregan_cubic(double h, double alpha) {
    const Model model = oregan_model(100);
    Run run(*Access::structure(model), make_settings({.start = 1, .stop = 2, .method = "rk4", .step = h}));
    History history(run);
    ActiveSet active(run);
    Field field(run, active);
    Integrator integrator(run, field, history);
    integrator.begin();
    REQUIRE(integrator.try_step(2));
    const double* c = integrator.segment().row(0);
    return {c[0] - oregan_exact(1 + alpha * h), c[1], c[2], c[3]};
}

}  // namespace

TEST_CASE("the C matrices follow from the tableaux") {
    const auto check = [](const Tableau& tableau, const std::array<double, 8>& expected) {
        for (int i = 0; i < 4; ++i)
            for (int k = 0; k < 2; ++k) CHECK_NEAR(tableau.dense[k + 1][i], expected[2 * i + k], 1e-10);
    };
    check(rk4_tableau(), {-1.5, 2.0 / 3, 1, -2.0 / 3, 1, -2.0 / 3, -0.5, 2.0 / 3});
    check(rk38_tableau(), {-15.0 / 8, 1, 15.0 / 8, -1.5, 3.0 / 8, 0, -3.0 / 8, 0.5});
    check(gill_tableau(), {-1.5, 2.0 / 3, 0.2928932188, -0.1952621459, 1.7071067812, -1.1380711875, -0.5, 2.0 / 3});
    check(ralston4_tableau(), {-1.4271574596, 0.6019177419, -2.3162187841, 1.7647381212, 4.2569305874, -3.0513949880,
                               -0.5135543437, 0.6847391249});
}

TEST_CASE("alpha reproduces O'Regan's tables, at no evaluation") {
    const std::map<double, TableRow> table{
        {0.1, {-0.2022, -0.6555, -1.1699, -1.6059, -1.8707, -1.9149, -1.7289, -1.3397, -0.8086, -0.2278}},
        {0.2, {-1.5906, -5.1144, -9.0748, -12.4213, -14.4901, -14.9500, -13.7556, -11.1056, -7.4064, -3.2393}}};
    for (const auto& [h, row] : table) {
        for (int k = 1; k < 10; ++k) {
            Simulation simulation(oregan_model(oregan_exact(1 + 0.1 * k * h)),
                                  {.start = 1, .stop = 2, .method = "rk4", .step = h});
            REQUIRE(simulation.run() == Status::stopped);
            CHECK_NEAR(1e6 * (0.1 * k - (simulation.time() - 1) / h), row[k - 1], 1e-4);
            CHECK(simulation.stats().flow_evals == 4);
        }
        // The last root lies just past the step, where a run would look for it in the next one.
        const auto c = oregan_cubic(h, 1);
        CHECK_NEAR(1e6 * polynomial_value(c.data(), 3, 1) / polynomial_slope(c.data(), 3, 1), row.back(), 1e-4);
    }
}

TEST_CASE("the series reproduces O'Regan's table for three, four and five terms") {
    const std::array<TableRow, 3> table{
        {{-0.3007, -2.2492, -9.3363, -27.730, -66.426, -137.40, -255.78, -440.00, -711.96, -1097.2},
         {-0.2008, -0.6088, -0.8083, -0.0547, 2.9483, 10.292, 25.130, 51.967, 96.976, 168.34},
         {-0.2023, -0.6570, -1.1868, -1.7035, -2.2522, -3.0815, -4.7414, -8.2140, -15.080, -27.727}}};
    for (int terms = 3; terms <= 5; ++terms) {
        for (int k = 1; k <= 10; ++k) {
            const double expected = table[terms - 3][k - 1];
            CHECK_NEAR(1e6 * (0.1 * k - alpha_series(oregan_cubic(0.1, 0.1 * k), terms)), expected,
                       1e-4 + 5e-5 * std::abs(expected));
        }
    }
}

TEST_CASE("inverse interpolation costs two more steps") {
    Simulation simulation(oregan_model(oregan_exact(1.06)),
                          {.start = 1, .stop = 2, .method = "rk4", .locator = "inverse-interpolation", .step = 0.1});
    simulation.run();
    CHECK(simulation.stats().flow_evals == 4 + 8);
    CHECK_NEAR(simulation.time(), 1.06, 1e-4);
}

}  // namespace saltus::detail
