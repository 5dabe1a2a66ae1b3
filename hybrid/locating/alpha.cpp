// O'Regan (1970): solve the guard on the step's own interpolant, and read the state off the same polynomial.
#include "hybrid/locating/locators.hpp"

namespace saltus::detail {

namespace {

class Alpha final : public Locator {
public:
    using Locator::Locator;

    bool advance(double limit) override {
        // An event that changed nothing leaves the rest of its step good.
        if (integrator_.is_inside()) {
            integrator_.move_to(watch_.search(integrator_, integrator_.theta()).theta);
            return true;
        }
        for (int retries = 0; integrator_.try_step(limit); ++retries) {
            const Finding found = watch_.search(integrator_, 0);
            if (found && found.theta == 0 && retries < most_retries && misleads()) {
                integrator_.discard();
                limit = run_.t + (integrator_.end() - run_.t) / 8;
                continue;
            }
            integrator_.accept();
            if (found) integrator_.move_to(found.theta);
            else integrator_.finish();
            return true;
        }
        return false;
    }

private:
    static constexpr int most_retries = 12;

    /// An implicit method's interpolant does not start exactly along the flow. On a long step it can head into a
    /// boundary that the flow is leaving.
    bool misleads() {
        const Mark& mark = watch_.marks().front();
        if (mark.kind != Finding::Kind::crossing || mark.entry >= run_.surface_count() ||
            integrator_.end() - run_.t < 1e3 * run_.instant())
            return false;
        run_.equations->slopes(run_.here(), 1, integrator_.rate(), slopes_.data());
        return slopes_[mark.entry] * mark.side < 0;
    }

    Vector slopes_ = Vector(run_.surface_count());
};

}  // namespace

std::unique_ptr<Locator> make_alpha(const LocatorSetup& setup) { return std::make_unique<Alpha>(setup); }

}  // namespace saltus::detail
