#pragma once

#include "hybrid/events/sides.hpp"

namespace saltus::detail {

/// Opens an instant from what the locator found: which surfaces cross, and which others are too near to tell.
class Arrival {
public:
    Arrival(Run& run, Field& field, ActiveSet& active, Integrator& integrator, EventFunctions& functions,
            Boundary& boundary, Scope& scope, Sides& sides);

    void begin() { dropped_at_ = -infinity; }
    void persist(Archive& archive) { archive(dropped_at_); }

    /// Measures the surfaces as the motion has left them.
    void measure();
    /// Only the rate that it has left the states with.
    const Vector& measure_rate();
    /// An instant that began in a focus goes on with the whole state.
    void complete(const Focus& focus);

    /// Brings the crossings into the scope, on their new sides. Returns whether there are any.
    bool take_crossings();

    /// A new branch may have no value before its corner, and the state can be a rounding error short of that. Moves
    /// it on along its rate until `is_singular` is false. If that takes too far to be the cause, it stays where it was.
    template <class Test>
    void step_off(Test is_singular) {
        // A millionth of a step is far beyond the locator's error, and far within the method's.
        constexpr double reach_in_steps = 1e-6;
        constexpr double first_move_in_steps = 1e-20;
        const double scale = run_.workplace.time_scale;
        const double reach = std::max({reach_in_steps * scale, 8 * run_.instant(), run_.settings.crossing_step});
        if (!is_singular()) return;
        run_.complete();
        const double t = run_.t;
        before_step_off_ = run_.y;
        double h = std::max(first_move_in_steps * scale, std::numeric_limits<double>::min());
        for (double moved = 0; moved < reach; moved += h, h *= 2) {
            add_scaled(run_.y, h, rate_.data());
            run_.t = std::min(run_.t + h, run_.settings.stop);
            take_as_arrival();
            if (!is_singular()) return;
        }
        run_.t = t;
        run_.y = before_step_off_;
        take_as_arrival();
    }

    /// When steps shrink to nothing: lists as crossings the surfaces that they have closed in on. False if none.
    bool find_closing_in();

private:
    void drop_early_crossings();
    void add_near_surfaces();
    void cross(const Crossing& crossing);
    bool is_fast(int surface, Precision precision);
    bool is_slow(int surface);
    void land_on(int surface);
    void take_as_arrival();
    double slope(int surface);
    Reading read_slope(int surface);
    [[gnu::noinline]] double slope_in_focus(int surface);
    bool has_finite_flow();

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    Integrator& integrator_;
    EventFunctions& functions_;
    Boundary& boundary_;
    ScriptWriter& writer_;
    Scope& scope_;
    Sides& sides_;
    Vector rate_;
    Vector before_step_off_;
    Vector slopes_;
    double dropped_at_ = -infinity;
    bool has_slopes_ = false;
};

}  // namespace saltus::detail
