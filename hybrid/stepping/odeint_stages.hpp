#pragma once

#include <memory>

#include "hybrid/stepping/stepper.hpp"

namespace saltus::detail {

/// An Odeint stepper whose stages can be seen.
class OdeintStages {
public:
    virtual ~OdeintStages() = default;

    /// Takes one step. The stages after the first go to `later_stages`, one row after another.
    virtual void step(System& system, const Attempt& step, double* later_stages, double* end_state) = 0;
};

std::unique_ptr<OdeintStages> make_odeint_stages(const Tableau& tableau, int size);

}  // namespace saltus::detail
