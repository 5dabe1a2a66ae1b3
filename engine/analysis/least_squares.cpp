// The Levenberg-Marquardt method. Each step δ makes |r + J δ|² + μ |D δ|² least, where D has the largest norm so far of
// each column of J (Moré, Lecture Notes in Math. 630, 1978). With J D⁻¹ = U S Vᵀ that is D δ = -V S (S² + μ)⁻¹ Uᵀ r.
// μ follows the ratio ρ of the actual to the predicted fall: it is multiplied by max(1/3, 1 - (2ρ - 1)³) after a step
// that is taken, and by 2, 4, 8 and so on after those that are not (Nielsen, report IMM-REP-1999-05).
// A name that a step would take past a bound is put on it, and the step is found again for the others.
// It has converged when the part of r that J can explain is negligible (Bates and Watts, Technometrics 23, 1981).

#include "engine/analysis/least_squares.hpp"

#include <Eigen/SVD>
#include <numeric>
#include <optional>

namespace saltus::detail {

namespace {

/// A singular value of J, with columns of norm 1, that is no larger than this is the error of the derivatives.
constexpr double least_singular_value = 1e-7;

using MappedVector = Eigen::Map<const Eigen::VectorXd>;
using SquareSvd = Eigen::JacobiSVD<Eigen::MatrixXd, Eigen::NoQRPreconditioner>;

/// With J = Q R, the p equations R δ = -Qᵀ r have the same least squares as the n.
struct ReducedSquares {
    explicit ReducedSquares(const Residuals& point) {
        const int n = count(point.values);
        const int p = count(point.at);
        const Eigen::HouseholderQR<Eigen::MatrixXd> qr(Eigen::Map<const Eigen::MatrixXd>(point.slopes.data(), n, p));
        slopes = qr.matrixQR().topRows(p).triangularView<Eigen::Upper>();
        values = (qr.householderQ().transpose() * MappedVector(point.values.data(), n)).head(p);
        norms = slopes.colwise().norm();
    }

    /// How much a step lowers the sum, to first order in the residuals.
    double fall(const Eigen::VectorXd& step) const {
        const Eigen::VectorXd change = slopes * step;
        return -change.dot(2 * values + change);
    }

    Eigen::MatrixXd slopes;
    Eigen::VectorXd values;
    Eigen::VectorXd norms;
};

Eigen::VectorXd inverses_or_zero(const Eigen::VectorXd& sizes) {
    return sizes.unaryExpr([](double size) { return size > 0 ? 1 / size : 0; });
}

class Marquardt {
public:
    Marquardt(const LeastSquaresProblem& problem, Residuals start)
        : problem_(problem), here_(std::move(start)), reduced_(here_), scales_(reduced_.norms) {}

    LeastSquaresEnd descend() {
        using Kind = LeastSquaresEnd::Kind;
        // Far more than a curved valley takes.
        constexpr int most_steps = 500;
        // Of a standard error. A step that is no longer changes no digit that means anything.
        constexpr double negligible = 1e-6;
        double first_excess = 0;
        for (int steps = 0; steps < most_steps; ++steps) {
            const double deviation = std::sqrt(here_.squares() / std::max(1, count(here_.values) - count(here_.at)));
            const double explained = (reduced_.slopes * newton_step()).norm();
            const double excess = std::log(explained / std::max(negligible * deviation, negligible * here_.noise));
            if (steps == 0) first_excess = excess;
            problem_.on_progress(here_, excess > 0 && first_excess > 0 ? 1 - excess / first_excess : 1);
            if (!(excess > 0)) return {Kind::converged, here_};
            if (take_step()) continue;
            // The sum is known only to 2 |r| times the noise, and a smaller fall cannot be seen.
            if (explained * explained <= here_.noise * (here_.noise + 2 * std::sqrt(here_.squares())))
                return {Kind::converged, here_};
            if (!obstacle_.empty()) return {Kind::blocked, here_, obstacle_};
            return {explained <= deviation * std::sqrt(count(here_.at)) ? Kind::on_corner : Kind::stalled, here_};
        }
        return {Kind::exhausted, here_};
    }

    /// Where the slopes alone put the minimum.
    Vector newton_point() const { return moved(newton_step()); }

private:
    /// How far one step may take a name. One that the data barely sense here would leap to where the run is absurd, or
    /// to a frequency that the samples mistake for the true one.
    double reach(int k) const {
        const double size = problem_.sizes[k];
        return size > 0 ? std::max(size, std::abs(here_.at[k])) : infinity;
    }

    Eigen::VectorXd newton_step() const { return step_for(0, reduced_.norms); }

    Eigen::VectorXd step_for(double damping, const Eigen::VectorXd& scales) const {
        const int p = count(here_.at);
        const Eigen::VectorXd downhill = -reduced_.slopes.transpose() * reduced_.values;
        Eigen::VectorXd freedom = inverses_or_zero(scales);  // 0 for a name that is on a bound
        for (int k = 0; k < p; ++k)
            if (here_.at[k] == (downhill[k] < 0 ? problem_.low : problem_.high)[k]) freedom[k] = 0;
        Eigen::VectorXd step = Eigen::VectorXd::Zero(p);
        while (true) {
            const SquareSvd svd(reduced_.slopes * freedom.asDiagonal(), Eigen::ComputeFullU | Eigen::ComputeFullV);
            const double least = least_singular_value * svd.singularValues()[0];
            const Eigen::VectorXd gains =
                svd.singularValues().unaryExpr([&](double s) { return s > least ? s / (s * s + damping) : 0; });
            const Eigen::VectorXd parts = svd.matrixU().transpose() * (reduced_.values + reduced_.slopes * step);
            const Eigen::VectorXd rest = -freedom.cwiseProduct(svd.matrixV() * gains.cwiseProduct(parts));
            // It goes as far as the first bound, and on from there, so that the predicted sum never rises.
            const auto room = [&](int k) {
                const double most = damping > 0 ? reach(k) : infinity;
                return std::clamp((rest[k] < 0 ? problem_.low : problem_.high)[k] - here_.at[k], -most, most);
            };
            int first = none;
            double share = 1;
            for (int k = 0; k < p; ++k) {
                if (rest[k] == 0 || (room(k) - step[k]) / rest[k] >= share) continue;
                share = (room(k) - step[k]) / rest[k];
                first = k;
            }
            step += share * rest;
            if (first == none) return step;
            step[first] = room(first);
            freedom[first] = 0;
        }
    }

    Vector moved(const Eigen::VectorXd& step) const {
        Vector at = here_.at;
        for (int k = 0; k < count(at); ++k) {
            // Adding the distance to a bound could miss it by a rounding error.
            if (step[k] <= problem_.low[k] - at[k]) at[k] = problem_.low[k];
            else at[k] = step[k] >= problem_.high[k] - at[k] ? problem_.high[k] : at[k] + step[k];
        }
        return at;
    }

    /// False once the steps are too short to have any effect.
    bool take_step() {
        // Of the predicted fall. A step that gains less is not taken.
        constexpr double least_ratio = 1e-4;
        // Of the sum. A fall that is no larger is lost in its rounding.
        constexpr double least_fall = 1e-14;
        // Damping that is less does nothing, and could never grow again from 0.
        constexpr double least_damping = least_singular_value * least_singular_value / 100;
        obstacle_.clear();
        for (double growth = 2;; damping_ *= growth, growth *= 2) {
            const Eigen::VectorXd step = step_for(damping_, scales_);
            const double predicted = reduced_.fall(step);
            const Vector at = moved(step);
            if (!(predicted > least_fall * here_.squares()) || at == here_.at) return false;
            Residuals trial = problem_.residuals(at);
            if (!trial.failure.empty()) obstacle_ = trial.failure;
            const double ratio = trial.failure.empty() ? (here_.squares() - trial.squares()) / predicted : 0;
            if (!(ratio > least_ratio)) continue;
            damping_ = std::max(least_damping, damping_ * std::max(1.0 / 3, 1 - std::pow(2 * ratio - 1, 3)));
            here_ = std::move(trial);
            reduced_ = ReducedSquares(here_);
            scales_ = scales_.cwiseMax(reduced_.norms);
            return true;
        }
    }

    const LeastSquaresProblem& problem_;
    Residuals here_;
    ReducedSquares reduced_;
    Eigen::VectorXd scales_;
    double damping_ = 1e-3;  // the usual start, from values that are fairly near
    std::string obstacle_;
};

/// The groups of names that share in the directions whose singular values lie in an interval.
std::vector<std::vector<int>> groups_along(const SquareSvd& svd, double above, double up_to, double least_share) {
    const Eigen::VectorXd chosen =
        svd.singularValues().unaryExpr([&](double s) { return s > above && s <= up_to ? 1.0 : 0.0; });
    // Unlike the directions themselves, the projection on them does not mix groups that are independent.
    const Eigen::MatrixXd projection = svd.matrixV() * chosen.asDiagonal() * svd.matrixV().transpose();
    std::vector<std::vector<int>> groups;
    std::vector<bool> is_placed(projection.rows());
    for (int k = 0; k < count(is_placed); ++k) {
        if (is_placed[k]) continue;
        std::vector<int> group{k};
        is_placed[k] = true;
        for (std::size_t next = 0; next < group.size(); ++next)
            for (int j = 0; j < count(is_placed); ++j)
                if (!is_placed[j] && std::abs(projection(group[next], j)) > least_share) {
                    group.push_back(j);
                    is_placed[j] = true;
                }
        std::ranges::sort(group);
        if (group.size() > 1) groups.push_back(std::move(group));
    }
    return groups;
}

}  // namespace

double Residuals::squares() const { return std::inner_product(values.begin(), values.end(), values.begin(), 0.0); }

LeastSquaresEnd minimize_squares(const LeastSquaresProblem& problem, Residuals start) {
    // The sum jumps where an event passes a sample. The slopes know nothing of that wall, and often point past it.
    constexpr int most_leaps = 8;
    std::optional<LeastSquaresEnd> best;
    for (int leaps = 0;; ++leaps) {
        Marquardt method(problem, std::move(start));
        LeastSquaresEnd end = method.descend();
        if (best && end.best.squares() >= best->best.squares()) return *best;
        best = std::move(end);
        if (best->kind == LeastSquaresEnd::Kind::converged || leaps == most_leaps) return *best;
        start = problem.residuals(method.newton_point());
        if (start.failure.empty()) continue;
        if (best->kind == LeastSquaresEnd::Kind::stalled)
            return {LeastSquaresEnd::Kind::blocked, best->best, start.failure};
        return *best;
    }
}

Determination determine(const Residuals& minimum) {
    // Two names whose singular value is this small have a correlation of 0.999999.
    constexpr double nearly_singular = 1e-3;
    // In the projection on a null space. A smaller entry is the error of the derivatives.
    constexpr double least_aliasing = 1e-4;
    // And on a space that is nearly null, where every name has some small share.
    constexpr double least_closeness = 0.03;
    const int p = count(minimum.at);
    const int freedom = count(minimum.values) - p;
    const ReducedSquares reduced(minimum);
    const Eigen::VectorXd scales = inverses_or_zero(reduced.norms);
    const SquareSvd svd(reduced.slopes * scales.asDiagonal(), Eigen::ComputeFullV);
    const double deviation = freedom > 0 ? std::sqrt(minimum.squares() / freedom) : not_a_number;
    const Eigen::VectorXd gains =
        svd.singularValues().unaryExpr([](double s) { return s > least_singular_value ? 1 / s : 0; });
    Determination found{Vector(p),
                        {},
                        groups_along(svd, -1, least_singular_value, least_aliasing),
                        groups_along(svd, least_singular_value, nearly_singular, least_closeness)};
    for (int k = 0; k < p; ++k) {
        found.errors[k] = deviation * scales[k] * svd.matrixV().row(k).cwiseProduct(gains.transpose()).norm();
        if (scales[k] == 0) found.idle.push_back(k);
    }
    for (const int k : found.idle) found.errors[k] = not_a_number;
    for (const std::vector<int>& group : found.aliased)
        for (const int k : group) found.errors[k] = not_a_number;
    return found;
}

}  // namespace saltus::detail
