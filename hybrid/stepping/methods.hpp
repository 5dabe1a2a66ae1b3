#pragma once

#include <span>
#include <string_view>

#include "hybrid/stepping/steppers.hpp"

namespace saltus::detail {

struct Method {
    std::string_view name;
    int order;            ///< This and the next are 0 if they follow the tolerance.
    int evaluations;      ///< Of the flow, in one step.
    double stable_reach;  ///< Roughly the longest stable h * |lambda|; infinite if a fast decay sets no limit.
    std::string_view purpose;
    const Tableau& (*tableau)() = nullptr;
    std::unique_ptr<Stepper> (*make)(const StepperSetup&) = nullptr;
    bool stiff = false;

    bool has_error_estimate() const { return stiff || (tableau != nullptr && !tableau().error.empty()); }
    std::unique_ptr<Stepper> make_stepper(const StepperSetup& setup) const;
};

std::span<const Method> methods();
const Method* find_method(std::string_view name);

}  // namespace saltus::detail
