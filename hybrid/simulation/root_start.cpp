#include "hybrid/simulation/root_start.hpp"

namespace saltus::detail {

bool RootStart::find_line(int surface, double limit) {
    // The line may err by this much. It starts from a length that is short for any run, and shrinks until it does.
    constexpr double share_of_tolerance = 0.1;
    constexpr double longest_in_spans = 1e-4;
    constexpr double shortest_in_spans = 1e-30;  // at t = 0, an instant has no length
    const Settings& settings = run_.settings;
    if (settings.step > 0) limit = within_grid(run_.t, limit, settings.start, settings.step);
    const double* rate = integrator_.rate();
    run_.equations->slopes(run_.here(), 1, rate, slopes_.data());
    const double inflow = slopes_[surface];
    for (double h = std::min({0.5 * (limit - run_.t), settings.max_step, longest_in_spans * settings.span});
         h > step_limits::shortest_chosen * run_.instant() + shortest_in_spans * settings.span; h /= 4) {
        // A state that would hardly move stays, and so does not slip off its corner.
        for (int i = 0; i < count(state_); ++i) {
            const bool moves = std::abs(h * rate[i]) > share_of_tolerance * settings.tolerance.at(run_.y[i]);
            state_[i] = run_.y[i] + (moves ? h * rate[i] : 0);
        }
        field_.rates(run_.t + h, state_.data(), change_.data());
        add_scaled(change_, -1, rate);
        // An inflow that is already there needs no help.
        run_.equations->slopes(run_.here(), 0, change_.data(), slopes_.data());
        if (std::abs(slopes_[surface]) <= std::abs(inflow)) return false;
        if (!(h * error_norm(settings.tolerance, change_, run_.y.data(), state_.data()) < share_of_tolerance)) continue;
        line_.chord(run_.t, run_.t + h, run_.y.data(), state_.data());
        return true;
    }
    return false;
}

bool RootStart::advance(double limit) {
    if (!field_.is_plain()) return false;
    for (const auto [surface, side] : functions_.entries()) {
        if (side == 0 || surface >= run_.surface_count() || functions_.threshold(surface).slack == 0) continue;
        if (!instant_.is_on_corner_of_root(surface) || !find_line(surface, limit)) continue;
        ++run_.stats.steps;
        integrator_.substitute(line_);
        integrator_.move_to(0);
        integrator_.move_to(functions_.search(integrator_, 0).theta);
        integrator_.restart();
        // An error estimate means little on a step far longer than the time since the corner.
        integrator_.plan_step(1);
        return true;
    }
    return false;
}

}  // namespace saltus::detail
