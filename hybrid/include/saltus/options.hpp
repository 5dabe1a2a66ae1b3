#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace saltus {

/// An explicit Runge-Kutta method. Rows of `a` may be square, or stop at the diagonal.
struct ButcherTableau {
    std::vector<std::vector<double>> a{};
    std::vector<double> b{};
    std::vector<double> c{};
};

/// How to run a model. The fields are the keys of a scenario's [run] table.
struct Options {
    double start = 0;
    std::optional<double> stop{};
    std::string method = "auto";
    std::string locator = "alpha";
    std::optional<double> step{};
    double rtol = 1e-8;
    double atol = 1e-10;
    std::optional<double> first_step{};
    std::optional<double> max_step{};
    std::string controller{};
    std::optional<int> order{};
    std::optional<double> event_tolerance{};
    std::optional<double> crossing_step{};
    std::optional<double> sample{};
    std::uint64_t max_events = 100'000'000;
    std::optional<ButcherTableau> tableau{};
};

}  // namespace saltus
