// Newton's method for f(y) = 0, damped by the natural monotonicity test (Deuflhard, Newton Methods for Nonlinear
// Problems, 2004): a step λ δ, with δ = -A⁺ f(y), is taken once |A⁺ f(y + λ δ)| < (1 - λ / 4) |δ|.
//
// Holds, contacts and joints leave only the directions T to move in, so δ = T c with the c that makes |f + A T c|
// least. Where A T is singular, c is free within its null space N. The flow then conserves wᵀ y for each w with wᵀ A T
// = 0, such as a total volume. So c gains the part of N that makes |Wᵀ δ| least.

#include "engine/analysis/trim.hpp"

#include <Eigen/QR>

#include "hybrid/support/message.hpp"
#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

/// A rest point is found to this, or to the run's tolerance if that is tighter.
Tolerance rest_tolerance(const Settings& settings) {
    constexpr double least_rtol = 100 * epsilon;  // steps do not get smaller than the rounding of the flow
    const Options usual;
    return {std::min(settings.tolerance.absolute, usual.atol),
            std::clamp(settings.tolerance.relative, least_rtol, usual.rtol)};
}

/// Orthonormal bases of what the columns span, and of the rest. A pivot that is no more than `least` counts as zero.
std::pair<Eigen::MatrixXd, Eigen::MatrixXd> span_and_complement(const Eigen::MatrixXd& columns, double least) {
    const Eigen::ColPivHouseholderQR<Eigen::MatrixXd> qr(columns);
    const Eigen::Index rank = (qr.matrixQR().diagonal().array().abs() > least).count();
    const Eigen::MatrixXd all = qr.householderQ();
    return {all.leftCols(rank), all.rightCols(all.cols() - rank)};
}

/// Gives δ for any f, from one A.
class RestStep {
public:
    /// With `directions`, the motion is constrained, and A has only the ten digits or so of a difference.
    RestStep(Eigen::MatrixXd slopes, const std::optional<Eigen::MatrixXd>& directions, double span) {
        // Of the largest pivot, once each row has a largest entry of 1. A smaller one is rounding error.
        const double least_pivot = directions ? 1e-8 : 1e-13;
        // Per run. A row of differences that is no larger is that of a state that is held.
        constexpr double slowest = 1e-6;
        const auto inverse = [](double size) { return size > 0 ? 1 / size : 1; };
        for (auto row : slopes.rowwise())
            if (directions && row.lpNorm<Eigen::Infinity>() * span < slowest) row.setZero();
        rows_ = slopes.rowwise().lpNorm<Eigen::Infinity>().unaryExpr(inverse);
        slopes = rows_.asDiagonal() * slopes;
        if (directions) basis_ = *directions;
        else basis_ = slopes.colwise().lpNorm<Eigen::Infinity>().unaryExpr(inverse).asDiagonal();
        slopes *= basis_;
        is_fixed_ = slopes.size() == 0 || slopes.lpNorm<Eigen::Infinity>() <= least_pivot;
        if (is_fixed_) return;
        solver_.setThreshold(least_pivot);
        solver_.compute(slopes);
        if (solver_.rank() == slopes.cols()) return;
        free_ = span_and_complement(slopes.transpose(), least_pivot).second;
        conserved_ = (rows_.asDiagonal() * span_and_complement(slopes, least_pivot).second).colwise().normalized();
        conserved_ = basis_.transpose() * conserved_;
        if (!directions) conserved_.colwise().normalize();
    }

    Eigen::VectorXd operator()(const Eigen::VectorXd& rate) const {
        // Of the cosine between a free direction and a conserved quantity. Under it, the one does not move the other.
        constexpr double least_cosine = 1e-7;
        if (is_fixed_) return Eigen::VectorXd::Zero(rate.size());
        Eigen::VectorXd step = -solver_.solve(rows_.cwiseProduct(rate));
        if (free_.size() > 0 && conserved_.size() > 0) {
            const Eigen::MatrixXd effect = conserved_.transpose() * free_;
            Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> amounts;
            amounts.setThreshold(least_cosine);
            if (effect.lpNorm<Eigen::Infinity>() > least_cosine)
                step -= free_ * amounts.compute(effect).solve(conserved_.transpose() * step);
        }
        return basis_ * step;
    }

private:
    Eigen::VectorXd rows_;   // scales those of A
    Eigen::MatrixXd basis_;  // T, which with no constraints scales the columns
    bool is_fixed_ = false;  // no move changes the flow
    Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> solver_;
    Eigen::MatrixXd free_;
    Eigen::MatrixXd conserved_;
};

class RestSearch {
public:
    RestSearch(Simulator& simulator, const Heartbeat& heartbeat)
        : simulator_(simulator),

          heartbeat_(heartbeat),
          model_(simulator.model()),
          tolerance_(rest_tolerance(simulator.settings())),
          is_constrained_(simulator.model_exchange().is_constrained() || !model_.constraints.bodies.empty() ||
                          !model_.constraints.network.unknowns.empty()) {}

    std::string run() {
        // At a triple root each step gains only a third.
        constexpr int most_steps = 200;
        if (model_.states == 0) return "";
        for (int steps = 0; steps < most_steps; ++steps) {
            const Eigen::VectorXd from = state();
            const Eigen::VectorXd rate = rates();
            const Eigen::MatrixXd slopes = jacobian(static_cast<double>(steps) / most_steps);
            if (!slopes.allFinite() || !rate.allFinite())
                return rate.isZero(0) ? "" : stuck("the flow has no finite derivative", steps);
            const RestStep step_for(slopes, directions(), simulator_.settings().span);
            const Eigen::VectorXd step = step_for(rate);
            const Eigen::VectorXd allowed =
                from.head(model_.states).unaryExpr([this](double y) { return tolerance_.at(y); });
            if ((step.array().abs() <= allowed.array()).all()) {
                if (!move(from, step)) move(from, 0 * step);
                const Eigen::VectorXd noise = slopes.cwiseAbs() * allowed + allowed / simulator_.settings().span;
                const Eigen::VectorXd left = rates().cwiseAbs().cwiseQuotient(noise);
                Eigen::Index worst = 0;
                if (left.maxCoeff(&worst) <= 1) return "";
                return stuck("no change of the states slows the motion further", steps, static_cast<int>(worst));
            }
            if (!take_damped(from, step, step_for)) return stuck("no step brings it nearer to rest", steps);
        }
        return stuck("it is still not at rest", most_steps);
    }

private:
    Eigen::VectorXd state() {
        return Eigen::Map<const Eigen::VectorXd>(simulator_.model_exchange().states(), model_.size());
    }

    Eigen::VectorXd rates() {
        Eigen::VectorXd all(model_.size());
        simulator_.model_exchange().derivatives(all.data());
        return all.head(model_.states);
    }

    Eigen::MatrixXd jacobian(double share_done) {
        Eigen::MatrixXd slopes(model_.states, model_.states);
        Variation& variation = simulator_.vary({});
        Vector of_rate;
        Vector of_variables;
        for (int j = 0; j < model_.states; ++j) {
            heartbeat_(share_done);
            Tangent unit{.y = Vector(model_.size())};
            unit.y[j] = 1;
            variation.linearize(unit, of_rate, of_variables);
            std::copy_n(of_rate.begin(), model_.states, slopes.col(j).data());
        }
        return slopes;
    }

    /// T. Tangents that join a run are put on its constraints.
    std::optional<Eigen::MatrixXd> directions() {
        // The singular values of a projection are 0, or else 1 and more.
        constexpr double least_pivot = 1e-3;
        if (!is_constrained_) return std::nullopt;
        std::vector<Tangent> units(model_.states, {.y = Vector(model_.size())});
        for (int j = 0; j < model_.states; ++j) units[j].y[j] = 1;
        Variation& projected = simulator_.vary(units);
        Eigen::MatrixXd projection(model_.states, model_.states);
        for (int j = 0; j < model_.states; ++j)
            std::copy_n(projected.tangent(j).y.begin(), model_.states, projection.col(j).data());
        return span_and_complement(projection, least_pivot).first;
    }

    /// False if the flow has no value there.
    bool move(Eigen::VectorXd from, const Eigen::VectorXd& step) {
        // A projection is made for drift, and may take only one Newton step of its own.
        constexpr int projections = 5;
        from.head(model_.states) += step;
        simulator_.teleport(simulator_.time(), from.data());
        try {
            for (int k = 0; k < (is_constrained_ ? projections : 1); ++k) simulator_.project();
            return rates().allFinite();
        } catch (const RunFailure&) {
            return false;
        }
    }

    bool take_damped(const Eigen::VectorXd& from, const Eigen::VectorXd& step, const RestStep& step_for) {
        // A flow that is nearly flat, as exp is far to the left, asks for a step that is this much too long.
        constexpr double least_damping = 1e-12;
        const Eigen::VectorXd sizes = from.head(model_.states).cwiseAbs().cwiseMax(1);
        const double length = step.cwiseQuotient(sizes).norm();
        for (double damping = 1; damping >= least_damping; damping /= 2)
            if (move(from, damping * step) &&
                step_for(rates()).cwiseQuotient(sizes).norm() < (1 - damping / 4) * length)
                return true;
        move(from, 0 * step);
        return false;
    }

    std::string stuck(const char* cause, int steps, int entry = none) {
        const Eigen::VectorXd rate = rates();
        if (entry == none) rate.cwiseAbs().maxCoeff(&entry);
        const Variable& variable = *std::ranges::find(model_.variables, model_.y_names[entry], &Variable::name);
        return concat("no rest point is found on the branches and in the modes that hold at t = ",
                      simulator_.settings().shown(simulator_.time()), ". After ", steps,
                      steps == 1 ? " step" : " steps", " of Newton's method ", cause, ", and ",
                      in_quotes(variable.name), " = ", rounded(variable.scale * state()[entry]), " has the rate ",
                      rounded(simulator_.settings().shown(variable.scale * rate[entry])));
    }

    Simulator& simulator_;

    const Heartbeat& heartbeat_;
    const Structure& model_;
    Tolerance tolerance_;
    bool is_constrained_;
};

}  // namespace

std::string find_rest_point(Simulator& simulator, const Heartbeat& heartbeat) {
    return RestSearch(simulator, heartbeat).run();
}

std::string event_off_branch(Simulator& simulator, const Vector& from) {
    // In tolerances. A rest point on a corner, as that of v * abs(v) is, may be found this far to either side of it.
    constexpr double leeway = 10;
    const Structure& model = simulator.model();
    ModelExchange run = simulator.model_exchange();
    const Tolerance tolerance = rest_tolerance(simulator.settings());
    Vector y(run.states(), run.states() + model.size());
    double share = 1;
    for (int i = 0; i < model.states; ++i)
        share = std::fmin(share, leeway * tolerance.at(y[i]) / std::abs(from[i] - y[i]));
    if (share == 1) return "";
    for (int i = 0; i < model.states; ++i) y[i] = std::lerp(y[i], from[i], share);
    run.set_states(y.data());
    try {
        simulator.project();
    } catch (const RunFailure& failure) {
        return failure.what();
    }
    if (!run.detect_event()) return "";

    std::string found;
    simulator.on_event([&](const Event& event) {
        const auto acts = [&](const Transition& transition) {
            return transition.name == event.name && (transition.resets || transition.stop);
        };
        const bool is_transition = event.kind == EventKind::transition;
        if (found.empty() && (!is_transition || event.from != event.to || std::ranges::any_of(model.transitions, acts)))
            found = concat("it lies past the ", to_string(event.kind), ' ', in_quotes(event.name));
    });
    run.handle_event();
    simulator.on_event(nullptr);
    return found.empty() ? simulator.message() : found;
}

}  // namespace saltus::detail
