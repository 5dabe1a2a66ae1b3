#pragma once

#include "hybrid/motion/run.hpp"

namespace saltus::detail {

/// While it lives, the root laws of a surface are zero, as they are on it. The flow then has derivatives there.
class ClosedRoots {
public:
    ClosedRoots(Run& run, int surface) : run_(run), laws_(run.surfaces[surface].root_laws) {
        // A hold may have closed some already. So these get a zero that can be told from its zero, by the sign.
        for (const int law : laws_)
            if (slot(law) == RootLaw::not_given) slot(law) = -0.0;
    }
    ClosedRoots(const ClosedRoots&) = delete;
    ClosedRoots& operator=(const ClosedRoots&) = delete;
    ~ClosedRoots() {
        for (const int law : laws_)
            if (slot(law) == 0 && std::signbit(slot(law))) slot(law) = RootLaw::not_given;
    }

private:
    double& slot(int law) { return run_.held[run_.model.root_laws[law].slot]; }

    Run& run_;
    const std::vector<int>& laws_;
};

}  // namespace saltus::detail
