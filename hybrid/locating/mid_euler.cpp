// Koga, Tanimura and Sato, section 4.2: take the change to lie at h_c / 8. Euler steps lead up to it on the old flow
// and away from it on the new one, and rk4 finishes h_c.
#include "hybrid/locating/crossing_steps.hpp"

namespace saltus::detail {

namespace {

class MidEuler final : public CrossingSteps {
public:
    using CrossingSteps::CrossingSteps;

private:
    bool cross(double limit) override {
        begin_recipe(limit, 2);
        if (!step_to(last_bracket / 2, euler_, integrator_.rate(), limit)) integrator_.move_to(0);
        return true;
    }

    bool take_leg(double limit) override {
        return legs_left_ == 1 ? step_to(last_bracket, euler_, integrator_.rate(), limit)
                               : step_to(1, rk4_, integrator_.rate(), limit);
    }

    RungeKutta euler_{euler_tableau(), stepper_setup_};
    RungeKutta rk4_{rk4_tableau(), stepper_setup_};
};

}  // namespace

std::unique_ptr<Locator> make_mid_euler(const LocatorSetup& setup) { return std::make_unique<MidEuler>(setup); }

}  // namespace saltus::detail
