// The tables of Yaacob and Lim, Nakashima, and the comparison of Koga's two crossings.

#include "engine/scenario/compile.hpp"
#include "tests/support.hpp"

namespace saltus::detail {

namespace {

/// The largest error in the first state, over all rows or over those at one time.
double largest_error(const std::string& name, const Overrides& overrides, int variable = 0,
                     std::optional<double> at = {}) {
    const Compiled compiled =
        compile(load_document(concat(SALTUS_ROOT, "/scenarios/papers/", name, ".toml")), overrides);
    Recorded run(Access::wrap(compiled.model), compiled.options);
    run.simulation.run();
    double error = 0;
    for (const Row& row : run.rows)
        if (!at || row.t == *at)
            error = worse(error, std::abs(row.values[variable] - compiled.exact_values(row.t)[variable]));
    return error;
}

}  // namespace

TEST_CASE("Yaacob and Lim's tables") {
    struct Line {
        int problem;
        const char* step;
        const char* p;
        std::array<double, 3> errors;
    };
    const std::array<const char*, 3> names{"rk4", "prk24", "nprk34"};
    for (const Line& line : {Line{1, "1/128", nullptr, {2.0774e-3, infinity, 2.0774e-3}},
                             Line{1, "1/256", nullptr, {9.4739e-5, 1.0772e-3, 6.8991e-5}},
                             Line{1, "1/512", nullptr, {5.0917e-6, 3.5510e-5, 2.2249e-6}},
                             Line{1, "1/1024", nullptr, {2.9326e-7, 1.7242e-6, 7.0649e-8}},
                             Line{2, "1/256", nullptr, {9.7693e-7, 1.1098e-5, 7.1119e-7}},
                             Line{2, "1/1024", nullptr, {3.0240e-9, 1.7764e-8, 7.2827e-10}},
                             Line{3, "2/400", "-24", {7.4415e-7, 4.9277e-6, 2.1925e-7}},
                             Line{3, "2/800", "-24", {4.4201e-8, 2.6805e-7, 8.5393e-9}},
                             Line{3, "2/400", "-100", {2.9589e-4, 6.7648e-3, 2.4448e-4}},
                             Line{3, "2/800", "-100", {1.4973e-5, 1.1934e-4, 7.9542e-6}}}) {
        for (int k = 0; k < 3; ++k) {
            Overrides overrides{.run = {{"method", names[k]}, {"step", line.step}}};
            if (line.p != nullptr) overrides.set = {{"p", line.p}};
            const double error = largest_error(concat("yaacob_lim_", line.problem), overrides);
            if (line.errors[k] == infinity) CHECK(error > 1e3);
            else CHECK_NEAR(error, line.errors[k], 1e-4 * line.errors[k]);
        }
    }
}

TEST_CASE("Nakashima's tables") {
    for (const auto& [t, error] : std::map<double, double>{{0.125, 7.94e-3}, {0.5, 3.97e-9}, {1, 1.57e-17}})
        CHECK_NEAR(largest_error("nakashima_1", {}, 0, t) / error, 1, 0.005);
    const std::array<double, 3> errors{7.06e-5, 8.99e-17, 4.44e-30};
    for (int i = 0; i < 3; ++i) CHECK_NEAR(largest_error("nakashima_2", {}, i, 1) / errors[i], 1, 0.005);
}

TEST_CASE("Koga's two crossings tie over many drops") {
    for (const auto& [locator, expected] :
         std::map<std::string, double>{{"mid-euler", 5.3e-4}, {"mixed-rkf45", 5.1e-4}}) {
        double mean = 0;
        for (int drop = 0; drop < 400; ++drop) {
            const double height = 5 + 10.0 * drop / 399;
            const Scenario scenario = example("papers/koga_ball", {.set = {{"height", height}}});
            Options options = scenario.options();
            options.locator = locator;
            Recorded run(scenario.model(), options);
            run.simulation.run();
            const double crossed = run.times().at(0) + 3.4e-4;
            const Row& row =
                *std::find_if(run.rows.begin(), run.rows.end(), [&](const Row& r) { return r.t > crossed; });
            const double fall = std::sqrt(2 * height / 9.81);
            mean += std::abs(row.values[0] - 9.81 * (row.t - fall) * (0.8 * fall - (row.t - fall) / 2)) / 400;
        }
        CHECK_NEAR(mean, expected, 0.1 * expected);
    }
}

}  // namespace saltus::detail
