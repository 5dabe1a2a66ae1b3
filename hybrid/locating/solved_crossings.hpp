#pragma once

#include "hybrid/locating/locators.hpp"

namespace saltus::detail {

/// The interpolant of an unknown is only near its root. A guard that stays closer to zero than that, as the voltage
/// over a diode that conducts does, crosses along the interpolant and not in truth. This looks again, with the unknowns
/// solved.
class SolvedCrossings {
public:
    explicit SolvedCrossings(const LocatorSetup& setup);

    /// Replaces a finding on the step just tried by the first one that the solved unknowns bear out. Returns false if
    /// a guard crosses before that in truth, so that only a shorter step can tell where.
    bool confirm(Finding& found);

private:
    struct Excuse {
        Crossing crossing;
        Threshold threshold;
    };

    bool solve_at(double theta);
    double height(const Excuse& excuse) const;
    bool excuse(const Finding& found);

    Run& run_;
    Field& field_;
    Integrator& integrator_;
    EventFunctions& functions_;
    std::vector<Excuse> excuses_;
    Vector state_;
    Vector values_;
};

}  // namespace saltus::detail
