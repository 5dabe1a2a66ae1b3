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
    double span = 0;                      ///< The scale of the run, also when a host has moved `stop` to infinity.
    bool is_backward = false;             ///< Then all times here are the negatives of the user's.
    bool is_endless = false;              ///< `stop` is only a last resort, and `span` follows the time so far.
    bool scales_event_tolerance = false;  ///< These two follow `span`, since they are not given.
    bool scales_crossing_step = false;
    bool is_varied = false;  ///< The run is to carry derivatives.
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

    /// A time as the user has it, or the reverse.
    double shown(double t) const { return is_backward ? 0 - t : t; }
    /// The same for a time to advance to. Infinity is the end, whichever way the run goes.
    double target(double t) const { return t == infinity ? t : shown(t); }
    /// With what depends on it.
    void set_span(double length) {
        // Of the span: well under the error at usual tolerances, and well over the rounding of t.
        constexpr double usual_event_tolerance = 1e-11;
        // In event tolerances. Halving stops at a quarter of the crossing step, which is then just over one of them.
        constexpr double usual_crossing_step = 4.4;
        span = length;
        if (scales_event_tolerance) event_tolerance = usual_event_tolerance * span;
        if (scales_crossing_step) crossing_step = usual_crossing_step * event_tolerance;
    }
    double instant_at(double t) const { return instant_length(t, start); }
    bool reached(double time, double now) const { return time <= now + instant_at(now); }
    std::string_view method_name() const { return method != nullptr ? method->name : "tableau"; }
};

}  // namespace saltus::detail
