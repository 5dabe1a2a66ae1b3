// The conventional baseline: an event is taken at the end of the step in which it is noticed.
#include "hybrid/locating/locators.hpp"

namespace saltus::detail {

namespace {

class StepEnd final : public Locator {
public:
    using Locator::Locator;

    bool advance(double limit) override {
        if (!integrator_.try_step(limit)) return false;
        integrator_.accept();
        functions_.find_passed(integrator_.end(), integrator_.end_state());
        const auto& crossings = functions_.crossings();
        // A guard with no value at the end says nothing there.
        if (std::any_of(crossings.begin(), crossings.end(),
                        [](const Crossing& crossing) { return crossing.kind == Finding::Kind::undefined; })) {
            follow_interpolant();
            integrator_.restart();
        } else {
            integrator_.finish();
        }
        return true;
    }
};

}  // namespace

std::unique_ptr<Locator> make_step_end(const LocatorSetup& setup) { return std::make_unique<StepEnd>(setup); }

}  // namespace saltus::detail
