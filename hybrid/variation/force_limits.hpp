#pragma once

#include "hybrid/variation/variational_flow.hpp"

namespace saltus::detail {

/// Finds where the force of a hold or a contact is just at its limit. A change then ends it, or else does nothing.
class ForceLimits {
public:
    ForceLimits(Run& run, Integrator& integrator, EventFunctions& functions, Tangents& tangents,
                Linearization& linearization);

    /// Once the tangents have got to the end of a leg.
    void check_leg();

private:
    bool is_force(int entry) const;

    Run& run_;
    Integrator& integrator_;
    EventFunctions& functions_;
    Tangents& tangents_;
    Linearization& linearization_;
    Vector margins_;
    Vector slopes_;
};

}  // namespace saltus::detail
