#include "hybrid/locating/halving.hpp"

namespace saltus::detail {

bool Halving::advance(double limit) {
    const double narrow = std::max(narrow_enough(), 4 * run_.instant());
    for (;;) {
        const double width = bracket_end_ - run_.t;
        if (!integrator_.try_step(std::min(limit, width < narrow ? bracket_end_ : run_.t + 0.5 * width))) return false;
        if (!watch_.mark_passed(integrator_.end(), integrator_.end_state())) {
            // Shorter steps follow a slightly different path, and may reach the bracket's end without crossing.
            if (integrator_.end() >= bracket_end_) Halving::abandon();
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
