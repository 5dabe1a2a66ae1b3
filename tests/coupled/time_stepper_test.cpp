// The reference is itself held to closed forms.

#include "tests/coupled/time_stepper.hpp"

#include <doctest/doctest.h>

namespace saltus::detail::coupled {

namespace {

void check_end(const System& system, const Vector& answer) {
    // The steps are under 1e-4, and the error is of their order.
    constexpr double first_order_error = 1e-3;
    const Vector end = time_step(system, 10'000).back().x;
    for (int i = 0; i < count(answer); ++i)
        CHECK_MESSAGE(std::abs(end[i] - answer[i]) < first_order_error, i, ": ", end[i]);
}

}  // namespace

TEST_CASE("time-stepper: two relays spiral into their intersection") {
    // |x| + |y| falls at the rate 2. It turns at (5/3, 0), at (0, -5/9), and at (-5/27, 0) when t = 49/54.
    System spiral{
        .states = {{"x", 1.5}, {"y", 0.5}},
        .switches = {{Law::relay, term(0), term(0) + 2 * term(1)}, {Law::relay, term(1), term(1) - 2 * term(0)}},
        .stop = 49.0 / 54};
    check_end(spiral, {-5.0 / 27, 0});
    spiral.stop = 2;
    check_end(spiral, {0, 0});
}

TEST_CASE("time-stepper: two brakes and a clutch hold until both brakes slip") {
    // The clutch is the strongest, so from t = 2 both bodies move as one, with 2 v' = t - 2.
    const Linear slip = term(0) - term(1);
    check_end(
        {.states = {{.name = "v1", .flow = term(ramp)}, {"v2"}},
         .switches = {{Law::relay, term(0), term(0)}, {Law::relay, term(1), term(1)}, {Law::relay, slip, 5 * slip}},
         .stop = 4},
        {1, 1});
}

TEST_CASE("time-stepper: a plastic impact keeps the momentum") {
    // They meet at t = 1, and go on at a quarter of the speed.
    check_end({.states = {{"x1", 0, 1, term(1)}, {"v1", 1}, {"x2", 1, 1, term(3)}, {"v2", 0, 3}},
               .switches = {{Law::contact, term(2) - term(0), term(3) - term(1)}},
               .stop = 3},
              {1.5, 0.25, 1.5, 0.25});
}

TEST_CASE("time-stepper: diodes conduct one way") {
    // Through an ideal diode, a coil charges a capacitor to twice the source's voltage, and stops.
    check_end({.states = {{"u", 0, 1, term(1)}, {"i", 0, 1, term(constant) - term(0)}},
               .switches = {{Law::ideal_diode, term(1), term(1)}},
               .stop = 5},
              {2, 0});
    // A source of t - 1 starts to conduct at t = 1, and the capacitor then lags it by the time constant 1/2.
    check_end(
        {.states = {{"u"}}, .switches = {{Law::diode, term(0) - term(ramp) + term(constant), term(0), 0.5}}, .stop = 2},
        {0.5 + 0.5 * std::exp(-2)});
}

}  // namespace saltus::detail::coupled
