#include "hybrid/events/directions.hpp"

#include "hybrid/motion/closed_roots.hpp"

namespace saltus::detail {

namespace {

constexpr int highest_derivative = 8;

}  // namespace

Directions::Directions(Run& run, Field& field, Boundary& boundary)
    : run_(run), field_(field), boundary_(boundary), values_(run.surface_count()), state_(run.y) {
    stages_.fill(state_);
    probed_.fill(values_);
}

Direction Directions::from_derivatives(int surface, Precision precision, double blur) {
    if (!run_.surfaces[surface].moves) return {};
    const Reading reading = boundary_.read_rate(surface);
    const double rate = reading.value;
    ScriptWriter& writer = boundary_.writer();
    if (std::isnan(rate)) {
        writer.spoil();
        return {run_.side(surface), 1};
    }
    const bool has_rate = writer.decide([side = sign_of(rate)](double now, double doubt) { return side * now > doubt; },
                                        reading, boundary_.read_rate_doubt(surface, precision));
    if (has_rate && std::abs(rate) > blur) return {sign_of(rate), 1};
    writer.spoil();
    bool has_series = field_.is_plain();
    Direction higher = has_series ? from_series(surface, precision, has_series) : Direction{};
    if (!has_series) higher = from_probing(surface, std::max(precision, Precision::narrow));
    if (higher.sign == 0 && has_rate) return {sign_of(rate), 1};
    return higher;
}

// A root has no derivatives on its corner. But it adds nothing to the rate there, and cannot turn back what the rest
// of the flow begins, since it goes to zero again with the surface.
Direction Directions::with_roots_closed(int surface, Precision precision, double blur) {
    const ClosedRoots closed(run_, surface);
    boundary_.flow_changed();
    const Direction found = from_derivatives(surface, precision, blur);
    boundary_.flow_changed();
    return found;
}

// A coefficient counts if moving the state about its box changes it by less than half.
Direction Directions::from_series(int surface, Precision precision, bool& available) {
    // In so short a unit of time no coefficient overflows, even for a stiff flow.
    constexpr double unit_in_steps = 0x1p-30;
    // A term too small to show above rounding error within 64 steps is itself rounding error.
    constexpr double units_to_show = 64 / unit_in_steps;
    constexpr int usual_order = 3;
    constexpr int patterns = 4;
    using Series = std::array<double, highest_derivative + 1>;
    const double unit = unit_in_steps * run_.workplace.time_scale;
    for (const int order : {usual_order, highest_derivative}) {
        Series series{};
        const Point at = run_.seeing(surface, order);
        available = field_.is_plain() && run_.equations->series(surface, at, unit, order, series.data());
        if (!available) return {};
        if (std::all_of(series.begin() + 2, series.end(), [](double c) { return c == 0; })) continue;
        Series doubt{};
        const double noise = boundary_.doubt(surface, Precision::rounding);
        const Radii box = boundary_.box(precision);
        for (int pattern = 0; pattern < patterns; ++pattern) {
            for (const int i : run_.view->states) state_[i] = run_.y[i] + scatter(i, pattern) * box.y[i];
            // Another unit rounds differently, which exposes a term that is rounding error alone.
            const double stretch = 1.3 + 0.2 * scatter(-2, pattern);
            Series moved{};
            run_.equations->series(surface,
                                   {run_.t + 2 * scatter(-1, pattern) * box.t, state_.data(), run_.held.data()},
                                   stretch * unit, order, moved.data());
            for (int k = 2; k <= order; ++k)
                doubt[k] = std::max(doubt[k], 2 * std::abs(moved[k] / std::pow(stretch, k) - series[k]));
        }
        for (int k = 2; k <= order; ++k)
            if (std::abs(series[k]) > doubt[k] && std::abs(series[k]) * std::pow(units_to_show, k) > noise)
                return {sign_of(series[k]), k,
                        std::abs(series[1]) * std::pow(std::abs(series[1] / series[k]), 1.0 / (k - 1))};
    }
    return {};
}

// One step of the classical Runge-Kutta method. False if it is unstable, which shows in its two middle stages.
bool Directions::probe(double h, Vector& rates) {
    const double* first = boundary_.flow();
    const auto stage = [&](double length, const double* along, Vector& out) {
        run_.view->copy_y(run_.y.data(), state_);
        run_.view->add_scaled(state_, length, along);
        field_.rates(run_.t + length, state_.data(), out.data());
    };
    auto& [second, third, fourth] = stages_;
    stage(0.5 * h, first, second);
    stage(0.5 * h, second.data(), third);
    stage(h, third.data(), fourth);
    double bending = 0;
    double correction = 0;
    for (const int i : run_.view->states) {
        const double scale = run_.settings.tolerance.at(run_.y[i]);
        bending = worse(bending, std::abs(second[i] - first[i]) / scale);
        correction = worse(correction, std::abs(third[i] - second[i]) / scale);
        fourth[i] = (first[i] + 2 * (second[i] + third[i]) + fourth[i]) / 6;
    }
    stage(h, fourth.data(), second);
    run_.equations->slopes({run_.t + h, state_.data(), run_.held.data()}, 1, second.data(), rates.data());
    return correction <= bending || h * correction < 1;
}

// Follows the flow for longer and longer, until the surface's rate has clearly changed.
Direction Directions::from_probing(int surface, Precision precision) {
    // The longest probe is so far inside a step that its own error is below the narrow precision.
    constexpr std::array<double, probes> shares_of_step{1e-8, 1e-6, 1e-4, 1e-2};
    // The four stages and the rate at the end each reach one link further.
    constexpr int links = 5;
    run_.seeing(surface, links);
    const double now = boundary_.rate(surface);
    const double doubt = boundary_.rate_doubt(surface, precision);
    if (boundary_.take_change()) {
        probes_taken_ = 0;
        can_probe_further_ = true;
    }
    for (int k = 0; k < probes; ++k) {
        const double h = std::max(shares_of_step[k] * run_.workplace.time_scale, 4 * run_.instant());
        if (k == probes_taken_) {
            can_probe_further_ = can_probe_further_ && probe(h, probed_[k]);
            if (!can_probe_further_) break;
            ++probes_taken_;
        }
        const double rounding = 16 * epsilon * (std::abs(now) + std::abs(probed_[k][surface]));
        if (const double change = probed_[k][surface] - now; std::abs(change) > 2 * doubt + rounding)
            return {sign_of(change), 2, h * now * now / std::abs(change)};
    }
    return {};
}

}  // namespace saltus::detail
