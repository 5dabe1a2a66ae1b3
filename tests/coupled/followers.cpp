#include "tests/coupled/followers.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace saltus::detail::coupled {

namespace {

/// The time between these two at which a condition ends. It must hold at first, and change once.
template <class Condition>
double end_of(Condition holds, double early, double late) {
    for (double middle = (early + late) / 2; early < middle && middle < late; middle = (early + late) / 2)
        (holds(middle) ? early : late) = middle;
    return late;
}

/// Moves an ideal limiter over a stretch in which the sine's slope passes neither limit, so they meet once at most.
double limited_move(double y, double limit, double from, double to) {
    const double direction = std::sin(from) > y ? 1 : -1;
    const auto ramp_at = [&](double t) { return y + direction * limit * (t - from); };
    const auto behind = [&](double t) { return direction * (std::sin(t) - ramp_at(t)) > 0; };
    if (behind(to)) return ramp_at(to);
    const double meeting = end_of(behind, from, to);
    const double reach = limit * (to - meeting);
    return std::clamp(std::sin(to), std::sin(meeting) - reach, std::sin(meeting) + reach);
}

}  // namespace

double PeakDetector::at(double t) const {
    constexpr double period = 2 * std::numbers::pi;
    const double rate = gain + leak;
    const auto steady = [&](double time) {
        return gain * (rate * std::sin(time) - std::cos(time)) / (rate * rate + 1);
    };
    // It turns off where its steady response meets the sine. The transient is long gone by then.
    double off = std::numbers::pi - std::atan(gain / (leak * rate + 1));
    double on = 0;
    const auto held = [&](double time) { return std::sin(off) * std::exp(-leak * (time - off)); };
    for (int cycle = 1; t > off; ++cycle, off += period) {
        on = end_of([&](double time) { return held(time) > std::sin(time); }, cycle * period, (cycle + 0.25) * period);
        if (t <= on) return held(t);
    }
    return steady(t) + (std::sin(on) - steady(on)) * std::exp(-rate * (t - on));
}

double RateLimiter::ideal_at(double t) const {
    // The sine is steeper than the limit within this of each of its zeros.
    const double steep = std::acos(std::min(limit, 1.0));
    double y = initial;
    double now = 0;
    for (int zero = 0; now < t; ++zero) {
        for (const double edge : {zero * std::numbers::pi + steep, (zero + 1) * std::numbers::pi - steep}) {
            const double next = std::min(edge, t);
            y = limited_move(y, limit, now, next);
            now = next;
        }
    }
    return y;
}

}  // namespace saltus::detail::coupled
