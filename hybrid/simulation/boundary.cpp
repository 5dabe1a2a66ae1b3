#include "hybrid/simulation/boundary.hpp"

namespace saltus::detail {

namespace {

/// The error of a run is some tens of times that of one step.
constexpr double tolerances_in_band = 30;

constexpr int highest_derivative = 8;

}  // namespace

Boundary::Boundary(Run& run, Field& field, Constraints& constraints, Integrator& integrator)
    : run_(run),
      field_(field),
      constraints_(constraints),
      integrator_(integrator),
      spread_(2 * run.model.surfaces.size()),
      radii_(spread_.data() + run.surface_count()),
      narrowing_(std::min(1.0, 1e-7 / run.settings.tolerance.relative)),
      rates_(run.surface_count()),
      rate_bands_(rates_),
      scratch_(spread_),
      radius_(run.y),
      probe_(run.y),
      probe_rate_(run.y) {}

inline Radii Boundary::box(double share_of_tolerance, double share_of_value) {
    const Tolerance& tolerance = run_.settings.tolerance;
    const Tolerance reach{share_of_tolerance * tolerance.absolute,
                          share_of_tolerance * tolerance.relative + share_of_value};
    std::transform(run_.y.begin(), run_.y.end(), radius_.begin(), [reach](double y) { return reach.at(y); });
    if (run_.model.unknowns > 0) field_.plain().widen_for_unknowns(run_.here(), radius_);
    return {run_.instant(), radius_.data()};
}

void Boundary::measure_anew() {
    measured_ = true;
    if (spread_.empty()) return;
    run_.equations->spread(run_.here(), box(tolerances_in_band, 0), spread_.data());
    if (constraints_.any_blended()) blend_values();
}

void Boundary::blend_values() {
    field_.blend(run_.t, run_.y.data(), run_.surface_count(), scratch_.data(),
                 [this](Point at, double* out) { run_.equations->surfaces(at, out); });
    for (int j = 0; j < run_.surface_count(); ++j)
        if (constraints_.is_blended(j)) spread_[j] = scratch_[j];
}

double Boundary::noise(int surface) {
    run_.equations->spread(run_.here(), box(0, epsilon), scratch_.data());
    return scratch_[run_.surface_count() + surface];
}

double Boundary::rate_band(int surface) {
    if (!std::exchange(rate_bands_known_, true))
        run_.equations->rate_spread(run_.here(), box(tolerances_in_band, 0), rate_bands_.data());
    return rate_bands_[surface] < infinity ? rate_bands_[surface] : 0;
}

double Boundary::time_accuracy() const {
    return run_.instant() + std::min(run_.settings.tolerance.relative, 1e-8) * (run_.t - run_.settings.start) +
           64 * epsilon * run_.settings.span;
}

Direction Boundary::direction(int surface) {
    if (!run_.surfaces[surface].moves) return {};
    const double first = rate(surface);
    const double travel = std::abs(first) * run_.workplace.time_scale;
    if (std::isnan(first)) return {run_.side(surface), 1};
    if ((travel > 1e4 * band(surface) && band(surface) > 0) || std::abs(first) > rate_band(surface))
        return {sign_of(first), 1};
    return from_higher_derivatives(surface, travel);
}

bool Boundary::is_steep(int surface) {
    if (value(surface) != 0) return false;
    for (int i = 0; i < count(probe_); ++i) probe_[i] = scatter(i, 0);
    return run_.equations->rate_slopes(run_.here(), 0, probe_.data(), scratch_.data()) &&
           !std::isfinite(scratch_[surface]);
}

Direction Boundary::from_higher_derivatives(int surface, double travel) {
    if (field_.is_plain() && is_steep(surface)) return from_corner_of_root(surface);
    bool has_series = field_.is_plain();
    Direction higher = has_series ? from_series(surface, has_series) : Direction{};
    if (!has_series) higher = from_probing(surface);
    if (higher.sign != 0) return higher;
    // In a stiff flow a small move of the states changes every derivative beyond recognition. A rate that carries the
    // value out of its band within one step still counts.
    if (const int side = pinned_side(surface)) return {side, 1};
    if (travel > 10 * band(surface) && band(surface) > 0) return {sign_of(rate(surface)), 1};
    return {};
}

// A root has no higher derivatives, but on its corner it adds nothing to the rate. So the rate decides however small
// it is, and if it is only the rounding of time, what it becomes a moment later on that corner.
Direction Boundary::from_corner_of_root(int surface) {
    run_.equations->rate_spread(run_.here(), box(0, 0), scratch_.data());
    const double doubt = scratch_[surface];
    if (std::abs(rate(surface)) > doubt) return {sign_of(rate(surface)), 2};
    const double h = 1e-9 * run_.settings.span + 1e3 * run_.instant();
    const double* now = integrator_.rate();
    for (int i = 0; i < count(probe_); ++i) probe_[i] = run_.y[i] + (std::abs(now[i]) > doubt ? h * now[i] : 0);
    field_.rates(run_.t + h, probe_.data(), probe_rate_.data());
    run_.equations->slopes(run_.here(), 1, probe_rate_.data(), scratch_.data());
    return std::abs(scratch_[surface]) > 4 * doubt ? Direction{sign_of(scratch_[surface]), 2} : Direction{};
}

// A stiff flow that pulls the value back to zero holds it just off the surface, on the side that its rate on the
// surface points to. Only moves along the surface put that rate in doubt.
int Boundary::pinned_side(int surface) {
    if (!field_.is_plain()) return 0;
    struct Move {
        double value;
        double rate;
    };
    std::array<Move, 4> moves{};
    box(tolerances_in_band, 0);
    for (int pattern = 0; pattern < count(moves); ++pattern) {
        for (int i = 0; i < count(probe_); ++i) probe_[i] = scatter(i, pattern) * radius_[i];
        const double dt = scatter(-1, pattern) * run_.instant();
        if (!run_.equations->rate_slopes(run_.here(), dt, probe_.data(), scratch_.data())) return 0;
        moves[pattern].rate = scratch_[surface];
        run_.equations->slopes(run_.here(), dt, probe_.data(), scratch_.data());
        moves[pattern].value = scratch_[surface];
    }
    const Move& farthest = *std::max_element(
        moves.begin(), moves.end(), [](const Move& a, const Move& b) { return std::abs(a.value) < std::abs(b.value); });
    const double pull = -farthest.rate / farthest.value;
    if (!(pull > 0)) return 0;
    double doubt = 4 * pull * noise(surface);
    for (const Move& move : moves) doubt = std::max(doubt, 30 * std::abs(move.rate + pull * move.value));
    const double on_surface = rate(surface) + pull * value(surface);
    return std::abs(on_surface) > doubt ? sign_of(on_surface) : 0;
}

Direction Boundary::from_series(int surface, bool& available) {
    using Series = std::array<double, highest_derivative + 1>;
    const double unit = 0x1p-30 * run_.workplace.time_scale;
    for (const int order : {3, highest_derivative}) {
        Series series{};
        available = run_.equations->series(surface, run_.here(), unit, order, series.data());
        if (!available) return {};
        if (std::all_of(series.begin() + 2, series.end(), [](double c) { return c == 0; })) continue;
        Series doubt{};
        box(tolerances_in_band, 0);
        for (int pattern = 0; pattern < 4; ++pattern) {
            for (int i = 0; i < count(probe_); ++i) probe_[i] = run_.y[i] + scatter(i, pattern) * radius_[i];
            // Another unit rounds differently, which exposes a term that is rounding error alone.
            const double stretch = 1.3 + 0.2 * scatter(-2, pattern);
            Series moved{};
            run_.equations->series(
                surface, {run_.t + 2 * scatter(-1, pattern) * run_.instant(), probe_.data(), run_.held.data()},
                stretch * unit, order, moved.data());
            for (int k = 2; k <= order; ++k)
                doubt[k] = std::max(doubt[k], 2 * std::abs(moved[k] / std::pow(stretch, k) - series[k]));
        }
        for (int k = 2; k <= order; ++k) {
            // A term too small to show above rounding error within many steps is itself rounding error.
            const bool shows = std::abs(series[k]) * std::pow(0x1p36, k) > noise(surface);
            if (std::abs(series[k]) > doubt[k] && shows) return {sign_of(series[k]), k};
        }
    }
    return {};
}

// Follows the flow for longer and longer, until the surface's rate has clearly changed.
Direction Boundary::from_probing(int surface) {
    const double first = rate(surface);
    for (double share = 1e-7; share < 0.2; share *= 10) {
        const double h = std::max(share * run_.workplace.time_scale, 4 * run_.instant());
        probe_ = run_.y;
        add_scaled(probe_, 0.5 * h, integrator_.rate());
        field_.rates(run_.t + 0.5 * h, probe_.data(), probe_rate_.data());
        probe_ = run_.y;
        add_scaled(probe_, h, probe_rate_.data());
        field_.rates(run_.t + h, probe_.data(), probe_rate_.data());
        run_.equations->slopes({run_.t + h, probe_.data(), run_.held.data()}, 1, probe_rate_.data(), scratch_.data());
        const double change = scratch_[surface] - first;
        if (std::abs(change) > 2 * rate_band(surface)) return {sign_of(change), 2};
    }
    return {};
}

int Boundary::alignment(int first, int second) {
    std::array<double, 3> ratios{};
    for (int pattern = 0; pattern < count(ratios); ++pattern) {
        for (int i = 0; i < count(probe_); ++i) probe_[i] = scatter(i, pattern);
        run_.equations->slopes(run_.here(), scatter(-1, pattern), probe_.data(), scratch_.data());
        ratios[pattern] = scratch_[second] / scratch_[first];
        if (!(std::abs(ratios[pattern] - ratios[0]) <= 1e-6 * std::abs(ratios[0]))) return 0;
    }
    return sign_of(ratios[0]);
}

}  // namespace saltus::detail
