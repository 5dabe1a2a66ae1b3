#include "hybrid/stepping/methods.hpp"

#include "hybrid/stepping/runge_kutta.hpp"

namespace saltus::detail {

std::span<const Method> methods() {
    static constexpr std::array table{
        Method{"euler", 1, 1, 2, "Teaching, and matching other fixed-step tools", euler_tableau},
        Method{"midpoint", 2, 2, 2, "Cheap fixed steps; second stage at 1/2", midpoint_tableau},
        Method{"heun", 2, 2, 2, "Cheap fixed steps; second stage at 1", heun_tableau},
        Method{"rk2-two-thirds", 2, 2, 2, "Cheap fixed steps; second stage at 2/3", two_thirds_tableau},
        Method{"rk2-three-quarters", 2, 2, 2, "Cheap fixed steps; second stage at 3/4", three_quarters_tableau},
        Method{"rk4", 4, 4, 2.8, "The usual choice for a fixed step", rk4_tableau},
        Method{"rk38", 4, 4, 2.8, "Kutta's 3/8 rule", rk38_tableau},
        Method{"gill", 4, 4, 2.8, "Gill's variant of rk4", gill_tableau},
        Method{"ralston4", 4, 4, 2.8, "The four-stage method with the least error bound", ralston4_tableau},
        Method{"rkf45", 5, 6, 3.7, "Fehlberg's pair, as in the older literature", rkf45_tableau},
        Method{"dopri5", 5, 6, 3.3, "Adaptive steps at moderate tolerances", dopri5_tableau},
        Method{"dop853", 8, 12, 6.4, "Adaptive steps at tight tolerances", dop853_tableau},
        // Its tableau is that of the method which stands in where a flow has no series.
        Method{"taylor", 0, 0, 6.4, "Long steps on a flow that is not stiff; its order follows the tolerance",
               dop853_tableau},
        Method{"prk24", 4, 2, 0.5, "Two-step; few evaluations, but a tiny stable step", nullptr, make_prk24},
        Method{"nprk34", 4, 3, 1.2, "Two-step; not a stiff method, whatever its paper says", nullptr, make_nprk34},
        Method{"nakashima1", 1, 2, infinity, "Explicit, and stable on each state's own fast decay", nullptr,
               make_nakashima1},
        Method{"nakashima2", 1, 2, infinity, "Like nakashima1, with less damping", nullptr, make_nakashima2},
        Method{"rosenbrock4", 4, 8, infinity, "Stiff systems that switch often", nullptr, make_rosenbrock4, true},
        Method{"bdf", 5, 1, infinity, "Large stiff systems, and long stiff stretches", nullptr, make_bdf, true},
    };
    return table;
}

const Method* find_method(std::string_view name) {
    const auto all = methods();
    const auto found = std::find_if(all.begin(), all.end(), [&](const Method& method) { return method.name == name; });
    return found == all.end() ? nullptr : &*found;
}

std::unique_ptr<Stepper> Method::make_stepper(const StepperSetup& setup) const {
    return tableau != nullptr ? std::make_unique<RungeKutta>(tableau(), setup) : make(setup);
}

}  // namespace saltus::detail
