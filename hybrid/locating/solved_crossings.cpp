#include "hybrid/locating/solved_crossings.hpp"

namespace saltus::detail {

namespace {

/// Bounds the searches of one step. A few guards need a few widenings each.
constexpr int most_excuses = 64;

}  // namespace

SolvedCrossings::SolvedCrossings(const LocatorSetup& setup)
    : run_(setup.run),
      field_(setup.field),
      integrator_(setup.integrator),
      functions_(setup.functions),
      state_(run_.y),
      values_(run_.surfaces.size()) {
    excuses_.reserve(run_.model.unknowns > 0 ? most_excuses : 0);
}

bool SolvedCrossings::solve_at(double theta) {
    const Segment& path = integrator_.segment();
    path.state_at(theta, state_.data());
    if (!field_.plain().solve(path.time_at(theta), state_.data(), run_.held.data())) return false;
    run_.equations->surfaces({path.time_at(theta), state_.data(), run_.held.data()}, values_.data());
    return true;
}

// How far the guard is from its threshold, at the point last solved.
double SolvedCrossings::height(const Excuse& excuse) const {
    const double value = values_[excuse.crossing.entry];
    return (run_.side(excuse.crossing.entry) == 0 ? -std::abs(value) : -excuse.crossing.side * value) -
           excuse.threshold.level;
}

// A guard that has not even gone half the way to its threshold gets one beyond the interpolant's error.
bool SolvedCrossings::excuse(const Finding& found) {
    constexpr double widening = 8;
    const Crossing crossing = functions_.crossings().front();
    if (found.kind != Finding::Kind::crossing || crossing.entry >= run_.surface_count() ||
        count(excuses_) == most_excuses || !solve_at(0))
        return false;
    Threshold& threshold = functions_.threshold(crossing.entry);
    const auto earlier = std::ranges::find(excuses_, crossing.entry, [](const Excuse& e) { return e.crossing.entry; });
    const Excuse excuse{crossing, earlier != excuses_.end() ? earlier->threshold : threshold};
    const double at_start = height(excuse);
    if (!solve_at(found.theta) || !(height(excuse) > std::max(0.0, at_start / 2))) return false;
    excuses_.push_back(excuse);
    const double slack = widening * std::max(-threshold.level, functions_.tolerance_of(crossing.entry));
    threshold = {-slack, slack};
    return true;
}

bool SolvedCrossings::confirm(Finding& found) {
    if (field_.any_blended() || !integrator_.is_controlled() || integrator_.is_at_corner()) return true;
    excuses_.clear();
    while (excuse(found) && (found = functions_.search(integrator_, 0))) {
    }
    if (excuses_.empty()) return true;
    for (const Excuse& excuse : excuses_) functions_.threshold(excuse.crossing.entry) = excuse.threshold;
    const auto is_still_clear = [&](const Excuse& excuse) { return height(excuse) >= 0; };
    return solve_at(found.theta) && std::ranges::all_of(excuses_, is_still_clear);
}

}  // namespace saltus::detail
