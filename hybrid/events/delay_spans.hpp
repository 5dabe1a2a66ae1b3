#pragma once

#include "hybrid/events/sides.hpp"

namespace saltus::detail {

/// Moves each delay to the smooth span of the past that its time has entered.
class DelaySpans {
public:
    DelaySpans(Run& run, History& history, Boundary& boundary, Scope& scope, Sides& sides)
        : run_(run), history_(history), boundary_(boundary), scope_(scope), sides_(sides) {}

    /// Returns whether any moved.
    [[gnu::noinline]] bool move();

    /// The order of the roughest breakpoint that a delay has passed since the last call.
    int take_passed_breakpoint() { return std::exchange(passed_, History::no_breakpoint); }

    /// When the next breakpoint comes back, for lags that allow a step to land on it.
    double next_breakpoint();

private:
    [[gnu::noinline]] bool move(int delay);

    Run& run_;
    History& history_;
    Boundary& boundary_;
    Scope& scope_;
    Sides& sides_;
    int passed_ = History::no_breakpoint;
};

}  // namespace saltus::detail
