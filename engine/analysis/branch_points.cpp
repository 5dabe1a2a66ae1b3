// The k-th largest modulus is continuous along a smooth branch. So where the number of unstable multipliers changes,
// |μₖ| − 1 has a root, which the Illinois form of regula falsi finds. The multiplier that is on the circle there says
// what kind of point it is.

#include "engine/analysis/branch_points.hpp"

#include <numeric>

namespace saltus::detail {

namespace {

/// An orbit at some share of the way between two others.
struct BranchProbe {
    double share = 0;
    Shot shot;
    Multipliers multipliers;
    double test = 0;
};

class BranchPiece {
public:
    BranchPiece(ReturnMap& map, const BranchNode& from, const BranchNode& to)
        : map_(map),
          section_(from.section),
          from_(from),
          to_(to),
          chord_((to.shot.point - from.shot.point).cwiseQuotient(section_.scale)) {
        chord_[section_.size()] *= map.scenario.timing == OrbitScenario::Timing::locked ? 1 : 0;
    }

    std::vector<Bifurcation> search() {
        find_crossings();
        const auto is_fold = [](const auto& entry) { return entry.second.kind == Bifurcation::Kind::fold; };
        if (turns() && std::ranges::none_of(found_, is_fold)) find_turn();
        std::vector<Bifurcation> points;
        for (auto& entry : found_) points.push_back(std::move(entry.second));
        return points;
    }

private:
    using Test = std::function<double(const BranchProbe&)>;

    bool turns() const {
        // On a branch that is all but vertical, the noise decides which way it leans.
        const double least = same_point * map_.scenario.noise * section_.scale[section_.value_index()];
        return from_.value_slope() * to_.value_slope() < 0 && std::abs(from_.value_slope() - to_.value_slope()) > least;
    }

    static std::complex<double> kth(const Multipliers& multipliers, int k) {
        return k < count(multipliers) ? multipliers[k] : 0;
    }

    void find_crossings() {
        // A modulus that stays this far from 1 on both sides of a root has jumped.
        constexpr double least_jump = 1e-3;
        // A conserved quantity keeps a multiplier on the circle, and that must count as inside.
        const double margin = neutral_margin * map_.scenario.noise;
        double level = 1;
        for (const BranchNode* end : {&from_, &to_})
            for (const std::complex<double> multiplier : end->orbit.multipliers)
                if (std::abs(std::abs(multiplier) - 1) < margin) level = 1 + margin;
        const auto outside = [&](const BranchNode& node) {
            return static_cast<int>(
                std::ranges::count_if(node.orbit.multipliers, [&](auto z) { return std::abs(z) > level; }));
        };
        for (int k = std::min(outside(from_), outside(to_)); k < std::max(outside(from_), outside(to_)); ++k) {
            const auto [inner, outer] =
                bracket([&](const BranchProbe& probe) { return std::abs(kth(probe.multipliers, k)) - level; });
            const BranchProbe& best = -inner.test < outer.test ? inner : outer;
            const std::complex<double> critical = kth(outer.multipliers, k);
            using Kind = Bifurcation::Kind;
            if (std::abs(best.test) > least_jump && is_tight(inner, outer)) {
                return note(best, Kind::grazing, "the multipliers jump");
            }
            if (std::abs(critical.imag()) > margin) {
                note(best, Kind::torus);
                ++k;
            } else {
                note(best, critical.real() < 0 ? Kind::period_doubling : (turns() ? Kind::fold : Kind::branching));
            }
        }
    }

    // A branch turns with no multiplier crossing where it passes through a more symmetric one, into its mirror image.
    void find_turn() {
        // Of the scale. The halves part as the square root of the distance to the point, which is found less exactly.
        constexpr double same_half = 1e-3;
        const auto [one, other] = bracket([this](const BranchProbe& probe) {
            return branch_tangent(map_.scenario, section_, probe.shot, chord_)[section_.value_index()];
        });
        const BranchProbe& best = -one.test < other.test ? one : other;
        const Vector gaps = confirmed(best).tour.gaps;
        if (gaps.size() % 2 == 0 && gaps[gaps.size() / 2 - 1] < same_half)
            note(best, Bifurcation::Kind::period_doubling, std::string(period_halves));
        else note(best, Bifurcation::Kind::branching);
    }

    bool is_tight(const BranchProbe& one, const BranchProbe& other) const {
        return std::abs(one.share - other.share) * chord_.norm() <= map_.scenario.noise;
    }

    /// Two probes round a root: one where the test is not positive, and one where it is.
    std::pair<BranchProbe, BranchProbe> bracket(const Test& test) {
        // Enough to close in on a jump, which takes as many as bisection does, twice over.
        constexpr int most_probes = 60;
        std::array ends{BranchProbe{0, from_.shot, from_.orbit.multipliers},
                        BranchProbe{1, to_.shot, to_.orbit.multipliers}};
        for (BranchProbe& end : ends) end.test = test(end);
        if (ends[0].test > ends[1].test) std::swap(ends[0], ends[1]);
        std::array weights{ends[0].test, ends[1].test};
        int last_side = none;
        int streak = 0;
        for (int probes = 0; probes < most_probes && !is_tight(ends[0], ends[1]); ++probes) {
            // A test that is flat on one side would hold the secant there.
            const double part = streak > 1 ? 0.5 : weights[0] / (weights[0] - weights[1]);
            std::optional<BranchProbe> probe = probe_at(std::lerp(ends[0].share, ends[1].share, part));
            // Where two branches cross, the corrector is singular at the very root.
            if (!probe) probe = probe_at(std::midpoint(ends[0].share, ends[1].share));
            if (!probe) break;
            probe->test = test(*probe);
            const int side = probe->test > 0 ? 1 : 0;
            streak = std::exchange(last_side, side) == side ? streak + 1 : 0;
            if (streak > 0) weights[1 - side] /= 2;
            weights[side] = probe->test;
            ends[side] = std::move(*probe);
            if (std::abs(ends[side].test) <= map_.scenario.noise) break;
        }
        return {std::move(ends[0]), std::move(ends[1])};
    }

    std::optional<BranchProbe> probe_at(double share) {
        // Hermite's cubic through the two ends is near enough to keep to this branch, where another crosses it.
        const auto slope = [&](const BranchNode& node) -> Eigen::VectorXd {
            const Eigen::VectorXd tangent = node.tangent.cwiseQuotient(section_.scale);
            return tangent * chord_.squaredNorm() / tangent.dot(chord_) - chord_;
        };
        const Eigen::VectorXd bend = share * (1 - share) * ((1 - share) * slope(from_) - share * slope(to_));
        const Eigen::VectorXd guess = from_.shot.point + (share * chord_ + bend).cwiseProduct(section_.scale);
        try {
            Correction found = correct(map_, section_, guess, most_corrector_shots, chord_.normalized());
            if (!found.has_converged) return std::nullopt;
            Multipliers multipliers = multipliers_of(map_.scenario, found.shot, section_.scale);
            return BranchProbe{share, std::move(found.shot), std::move(multipliers)};
        } catch (const OrbitFault&) {
            return std::nullopt;
        }
    }

    FoundOrbit confirmed(const BranchProbe& probe) { return confirm_orbit(map_, section_, probe.shot); }

    void note(const BranchProbe& probe, Bifurcation::Kind kind, std::string detail = {}) {
        found_.emplace(probe.share, Bifurcation{kind, confirmed(probe).orbit, std::move(detail)});
    }

    ReturnMap& map_;
    const Section& section_;
    const BranchNode& from_;
    const BranchNode& to_;
    Eigen::VectorXd chord_;  // in units of the scale
    std::multimap<double, Bifurcation> found_;
};

}  // namespace

std::vector<Bifurcation> bifurcations_between(ReturnMap& map, const BranchNode& from, const BranchNode& to) {
    return BranchPiece(map, from, to).search();
}

}  // namespace saltus::detail
