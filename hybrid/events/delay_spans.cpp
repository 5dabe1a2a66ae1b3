#include "hybrid/events/delay_spans.hpp"

namespace saltus::detail {

bool DelaySpans::move(int delay) {
    const Delay& info = run_.model.delays[delay];
    if (scope_[info.end_surface].role == 0) return false;
    if (const Surface& lag = run_.surfaces[info.lag_surface]; run_.side(info.lag_surface) < 0)
        throw RunFailure(concat("the lag of ", cite(lag), " becomes negative, so it would read the future"));
    const int direction = run_.side(info.end_surface) >= 0 ? 1 : (run_.side(info.start_surface) < 0 ? -1 : 0);
    if (direction == 0) return false;
    // The breakpoint that was one end of the old span is the other end of the new one.
    const int left = direction > 0 ? info.end_surface : info.start_surface;
    const int entered = direction > 0 ? info.start_surface : info.end_surface;
    scope_.include(entered);
    scope_[entered] = scope_.include(left);
    scope_[left].is_near = false;
    passed_ = std::min(passed_, history_.move_span(delay, direction));
    scope_.touch_slot(info.span_slot);
    scope_.touch_slot(info.span_slot + 1);
    boundary_.invalidate();
    sides_.set(left, {-direction, 1});
    sides_.set(entered, {direction, 1});
    scope_.disturb();
    return true;
}

bool DelaySpans::move() {
    for (const int j : scope_.surfaces())
        if (run_.surfaces[j].delay != none && move(run_.surfaces[j].delay)) return true;
    return false;
}

double DelaySpans::next_breakpoint() {
    double next = infinity;
    for (const Delay& delay : run_.model.delays) {
        const double time = run_.held[delay.span_slot + 1] + boundary_.value(delay.lag_surface);
        if (delay.steady_lag && scope_[delay.end_surface].role != 0 && !run_.settings.reached(time, run_.t))
            next = std::min(next, time);
    }
    return next;
}

}  // namespace saltus::detail
