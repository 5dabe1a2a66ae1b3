// Koga, Tanimura and Sato, section 4.1: one Fehlberg step of h_c, whose first stage is the old flow and whose other
// five are the new one, from the state after the reset.
#include "hybrid/locating/crossing_steps.hpp"

namespace saltus::detail {

namespace {

class MixedRkf45 final : public CrossingSteps {
public:
    using CrossingSteps::CrossingSteps;

    void persist(Archive& archive) override {
        CrossingSteps::persist(archive);
        archive(old_rate_);
    }

private:
    bool cross(double limit) override {
        begin_recipe(limit, 1);
        std::copy_n(integrator_.rate(), old_rate_.size(), old_rate_.begin());
        integrator_.move_to(0);
        integrator_.restart();
        return true;
    }

    bool take_leg(double limit) override { return step_to(1, fehlberg_, old_rate_.data(), limit); }

    RungeKutta fehlberg_{rkf45_tableau(), stepper_setup_};
    Vector old_rate_ = run_.y;
};

}  // namespace

std::unique_ptr<Locator> make_mixed_rkf45(const LocatorSetup& setup) { return std::make_unique<MixedRkf45>(setup); }

}  // namespace saltus::detail
