// Where a measure's own condition just touches, the measure jumps or has an infinite slope, though the run goes on
// smoothly. Each corner of the expression has a value that is zero there, and those are sampled along the run.

#include "hybrid/simulation/measure_slopes.hpp"
#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

/// Whether the measure takes the greatest or the least of its values, or of its times.
double preference_of(Measure::Kind kind) { return kind == Measure::Kind::min || kind == Measure::Kind::first ? -1 : 1; }

}  // namespace

/// `place` is that of the corner's value, in what MeasuredTerms::differentiate gives.
class MeasureSlopes::CornerCurve final : public Curve {
public:
    CornerCurve(MeasureSlopes& owner, int measure, int place) : owner_(owner), measure_(measure), place_(place) {}

    Enclosure enclose(double from, double to) override {
        const std::size_t width = owner_.blurs_.size();
        if (std::exchange(owner_.sampled_piece_, {from, to}) != std::array{from, to}) {
            owner_.samples_.clear();
            for (int node = 0; node < chebyshev::nodes; ++node) {
                owner_.evaluate_corners(measure_, std::lerp(from, to, 0.5 * (1 + chebyshev::node(node))),
                                        owner_.results_);
                owner_.samples_.insert(owner_.samples_.end(), owner_.results_.begin(), owner_.results_.end());
            }
        }
        chebyshev::Samples samples{};
        for (int node = 0; node < chebyshev::nodes; ++node) samples[node] = owner_.samples_[node * width + place_];
        return chebyshev::fit(samples, 0);
    }

private:
    MeasureSlopes& owner_;
    int measure_;
    int place_;
};

// The slopes are those of a move of all that it reads by about its rounding error.
void MeasureSlopes::evaluate_corners(int measure, double t, Vector& out) {
    // Of a value, with room for the interpolant and for what a definition cancels.
    constexpr double rounding = 1e3 * epsilon;
    read(measure, t);
    direction_.assign(1 + reads_.size() + run_.held.size(), 0);
    direction_[0] = run_.settings.instant_at(t);
    for (int k = 0; k < count(run_.model.measures[measure].reads); ++k)
        direction_[1 + k] = rounding * (1 + scatter(k, 0)) * reads_[k];
    terms_.differentiate(measure, {t, reads_.data(), run_.held.data()}, direction_.data(), out);
}

void MeasureSlopes::watch(int measure, double from, double to, bool is_open) {
    // Of the leg. At its very ends, a corner's value may be that of the next leg.
    constexpr double inset = 1e-7;
    std::vector<Turns>& corners = tallies_[measure].corners;
    from = std::max(from, variation_.step_began());
    // A condition that has only just been met may have its turn still to come.
    if (corners.empty() || to <= from || (!is_open && std::ranges::none_of(corners, &Turns::is_near))) return;
    const std::uint64_t evaluations = run_.workplace.flow_evals;
    evaluate_corners(measure, 0.5 * (from + to), blurs_);
    sampled_piece_ = {};
    for (int corner = 0; corner < count(corners); ++corner) {
        const int place = 2 * (1 + corner);
        CornerCurve curve(*this, measure, place);
        turns_.clear();
        corners[corner].scan(curve, std::lerp(from, to, inset), std::lerp(to, from, inset),
                             finite_or_zero(std::abs(blurs_[place + 1])), /*looks_ahead=*/false, turns_);
        for (const Turns::Turn& turn : turns_) judge_turn(measure, place, std::clamp(turn.t, from, to), turn);
    }
    run_.workplace.flow_evals = evaluations;
}

void MeasureSlopes::judge_turn(int measure, int place, double t, const Turns::Turn& turn) {
    // Of the doubt. A move of so much is well across the corner, either way.
    constexpr double across = 16;
    Tangents& tangents = variation_.tangents();
    const auto slope_of = [&](const double* column) {
        read(measure, t);
        evaluate(measure, t, column, results_);
        return results_[place + 1];
    };
    std::copy_n(recorder_.state_at(t), state_.size(), state_.begin());
    const Doubt doubt(run_, tangents, state_.data(), column_, slope_of);
    if (!doubt.is_touch(turn, results_[place])) return;
    for (int k = 0; k < variation_.size(); ++k) {
        std::copy_n(variation_.column_at(k, t), column_.size(), column_.begin());
        const double slope = slope_of(column_.data());
        if (!doubt.is_moved(slope, tangents.norm(column_.data()))) continue;
        read(measure, t);
        const double reach = reach_across(measure, t, across * doubt.depth / std::abs(slope));
        if (Graze& worst = tallies_[measure].grazes[k]; reach > worst.reach)
            worst = {t, 2 * std::sqrt(doubt.depth / turn.bend), reach};
    }
}

// After `evaluate`: tries both sides of the corner, so far along that direction. Another part of the expression may
// hide it, and only an extreme feels one that is a mere bend.
double MeasureSlopes::reach_across(int measure, double t, double distance) {
    // Of what the slopes on the two sides account for. A root's corner has 2.
    constexpr double least_jump = 1.5;
    // Of those slopes. Smooth ones differ by about the tolerance.
    constexpr double least_bend = 1e-3;
    const Measure& info = run_.model.measures[measure];
    std::array<double, 2> values{};
    std::array<double, 2> slopes{};
    for (const int side : {0, 1}) {
        moved_.assign({t});
        moved_.insert(moved_.end(), reads_.begin(), reads_.end());
        moved_.insert(moved_.end(), run_.held.begin(), run_.held.end());
        add_scaled(moved_, side == 0 ? -distance : distance, direction_.data());
        const double* reads = moved_.data() + 1;
        terms_.differentiate(measure, {t, reads, reads + reads_.size()}, direction_.data(), results_);
        values[side] = results_[0];
        slopes[side] = finite_or_zero(results_[1]);
    }
    const double steepness = std::abs(slopes[0]) + std::abs(slopes[1]);
    const bool jumps =
        std::abs(values[1] - values[0]) > least_jump * distance * steepness + 4 * epsilon * std::abs(values[0]);
    const double sign = preference_of(info.kind);
    if (info.kind <= Measure::Kind::min && (jumps || std::abs(slopes[1] - slopes[0]) > least_bend * steepness))
        return std::max(sign * values[0], sign * values[1]);
    if (!jumps) return -infinity;
    return info.is_integral() ? infinity : sign * t;
}

double MeasureSlopes::graze(int measure, int k, double value) const {
    const Tally& tally = tallies_[measure];
    const Graze& worst = tally.grazes[k];
    const bool matters = worst.reach > preference_of(run_.model.measures[measure].kind) * value ||
                         std::abs(tally.at - worst.t) <= worst.width;
    return matters ? run_.settings.shown(worst.t) : not_a_number;
}

}  // namespace saltus::detail
