#pragma once

#include "hybrid/variation/linearization.hpp"
#include "hybrid/variation/minutes.hpp"

namespace saltus::detail {

/// Does the acts of an instant again: on a column whose entry for time is the act's shift, or on another state.
class Acts {
public:
    Acts(Run& run, Tangents& tangents, Linearization& linearization, Minutes& minutes);

    /// `at` is where the act began. If the column has no derivative through it, returns why. Otherwise it is empty.
    std::string carry(const Minutes::Act& act, Point at, double* column);
    void repeat(const Minutes::Act& act, Vector& state);

private:
    void carry_through_reset(const Minutes::Act& act, double* column);
    [[gnu::noinline]] void carry_to_limit(int transition, Point at, double* column);
    [[gnu::noinline]] std::string carry_through_impact(const Minutes::Act& act, double* column);
    bool strike(const Minutes::Act& act, Point at, double* velocities);

    Run& run_;
    Tangents& tangents_;
    Linearization& linearization_;
    Minutes& minutes_;
    std::optional<ContactProblem> problem_;
    ConstraintStates kept_;
    Vector once_;
    Vector twice_;
    Vector jump_;
    Vector centre_;
    Vector gaps_;
};

}  // namespace saltus::detail
