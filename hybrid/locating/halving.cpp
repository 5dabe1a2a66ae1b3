#include "hybrid/locating/halving.hpp"

namespace saltus::detail {

bool Halving::advance(double limit) {
    // In instants. Half of a narrower bracket is hardly more than one instant, which is the shortest step.
    constexpr double narrowest = 4;
    const double narrow = std::max(narrow_enough(), narrowest * run_.instant()) * widening_;
    for (;;) {
        const double width = bracket_end_ - run_.t;
        if (!integrator_.try_step(std::min(limit, width < narrow ? bracket_end_ : run_.t + 0.5 * width))) return false;
        if (!functions_.find_passed(integrator_.end(), integrator_.end_state())) {
            // Shorter steps follow a slightly different path, and may reach the bracket's end without crossing. Very
            // short ones may not move the state at all, so the next search stops sooner.
            if (integrator_.end() >= bracket_end_) {
                bracket_end_ = infinity;
                widening_ *= 2;
            }
            return Halving::cross(limit);
        }
        bracket_end_ = integrator_.end();
        if (bracket_end_ - run_.t < narrow) {
            Halving::abandon();
            return cross(limit);
        }
        integrator_.discard();
    }
}

bool Halving::cross(double /*limit*/) {
    integrator_.accept();
    integrator_.finish();
    return true;
}

std::unique_ptr<Locator> make_halving(const LocatorSetup& setup) { return std::make_unique<Halving>(setup); }

}  // namespace saltus::detail
