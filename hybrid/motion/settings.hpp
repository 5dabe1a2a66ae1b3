#pragma once

#include <memory>

#include "hybrid/motion/step_control.hpp"
#include "hybrid/stepping/methods.hpp"

namespace saltus::detail {

struct LocatorKind;

/// Options, checked and with their defaults filled in.
struct Settings {
    double start = 0;
    double stop = 0;
    double span = 0;  ///< The scale of the run, also when a host has moved `stop` to infinity.
    Tolerance tolerance;
    const Method* method = nullptr;  ///< Null for a user's tableau. With `automatic`, the one to start with.
    std::shared_ptr<const Tableau> tableau;
    bool automatic = false;
    bool locates_on_interpolant = false;  ///< The locator is `alpha`.
    const LocatorKind* locator = nullptr;
    ControlRule rule = ControlRule::pi;
    double step = 0;  ///< These five are 0 where not given.
    double first_step = 0;
    double sample = 0;
    double crossing_step = 0;
    int order = 0;
    int series_order = 0;  ///< Of the Taylor method, if that is wanted. `method` then stands in where it cannot go.
    double max_step = infinity;
    double event_tolerance = 0;
    std::uint64_t max_events = 0;

    double instant_at(double t) const { return instant_length(t, start); }
    bool reached(double time, double now) const { return time <= now + instant_at(now); }
    std::string_view method_name() const { return method != nullptr ? method->name : "tableau"; }
};

}  // namespace saltus::detail
