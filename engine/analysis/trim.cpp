// Newton's method for f(y) = 0, damped by the natural monotonicity test (Deuflhard, Newton Methods for Nonlinear
// Problems, 2004): a step λ δ, with δ = -A⁺ f(y), is taken once |A⁺ f(y + λ δ)| < (1 - λ / 4) |δ|.
//
// Where rest points form a family, the one that is found has the same wᵀ y as the start, for each w that the flow
// conserves: a total volume, or the place of a foot that stands. Those are the w with wᵀ A T = 0 at every point on the
// way.

#include "engine/analysis/trim.hpp"

#include "engine/analysis/multipliers.hpp"
#include "engine/analysis/rest_step.hpp"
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

class RestSearch {
public:
    RestSearch(Simulator& simulator, const Heartbeat& heartbeat)
        : simulator_(simulator),

          heartbeat_(heartbeat),
          model_(simulator.model()),
          tolerance_(rest_tolerance(simulator.settings())),
          is_constrained_(simulator.model_exchange().is_constrained() || !model_.constraints.bodies.empty() ||
                          !model_.constraints.network.unknowns.empty()),
          start_(state()) {}

    std::string run() {
        // What rounding leaves of an exact slope.
        constexpr double exact_pivot = 1e-13;
        // A difference of a projection can be this far off, and a step along such noise goes anywhere...
        constexpr double safe_pivot = 1e-5;
        // ...so only a stiff model that is still not at rest gets to use all the digits that a difference may have.
        constexpr double bold_pivot = 1e-9;
        if (model_.states == 0) return "";
        const std::string failure = search(is_constrained_ ? safe_pivot : exact_pivot, /*keeps_to_branch=*/false);
        if (failure.empty() && !simulator_.model_exchange().detect_event()) return "";
        // A branch may be flat past its end, as a root is, or have other rest points there.
        const Eigen::VectorXd reached = state();
        if (search(is_constrained_ ? safe_pivot : exact_pivot, /*keeps_to_branch=*/true).empty()) return "";
        if (is_constrained_ && !failure.empty() && search(bold_pivot, /*keeps_to_branch=*/false).empty()) return "";
        move(reached, Eigen::VectorXd::Zero(model_.states));
        return failure;
    }

private:
    std::string search(double least_pivot, bool keeps_to_branch) {
        // At a triple root each step gains only a third, and a constrained state grows by only a tenth.
        constexpr int most_steps = 400;
        // Moves along the family. One is enough unless that is curved.
        constexpr int most_shifts = 20;
        const double span = simulator_.settings().span;
        move(start_, Eigen::VectorXd::Zero(model_.states));
        Eigen::MatrixXd conserved = Eigen::MatrixXd::Identity(model_.states, model_.states);
        for (int steps = 0, shifts = 0; steps < most_steps; ++steps) {
            const Eigen::VectorXd from = state();
            const Eigen::VectorXd rate = rates();
            const Eigen::MatrixXd slopes = jacobian(static_cast<double>(steps) / most_steps);
            if (!slopes.allFinite() || !rate.allFinite())
                return rate.isZero(0) ? "" : stuck("the flow has no finite derivative", steps);
            const RestStep step_for(slopes, directions(), span, least_pivot);
            conserved = step_for.conserved_among(conserved);
            const Eigen::VectorXd step = step_for(rate);
            const Eigen::VectorXd allowed =
                from.head(model_.states).unaryExpr([this](double y) { return tolerance_.at(y); });
            const auto is_small = [&](const Eigen::VectorXd& change) {
                return (change.array().abs() <= allowed.array()).all();
            };
            if (!is_small(step)) {
                if (take_damped(from, step, step_for, keeps_to_branch)) continue;
                return stuck("no step brings it nearer to rest", steps);
            }
            const Eigen::VectorXd shift = step_for.shift_along_family(conserved, (start_ - from).head(model_.states));
            if (!is_small(shift) && ++shifts <= most_shifts && move(from, shift)) continue;
            if (!move(from, step)) move(from, 0 * step);
            const Eigen::VectorXd left = rates().cwiseAbs().cwiseQuotient(slopes.cwiseAbs() * allowed + allowed / span);
            int worst = 0;
            if (left.maxCoeff(&worst) <= 1) return "";
            return stuck("no change of the states slows the motion further", steps, worst);
        }
        return stuck("it is still not at rest", most_steps);
    }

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
        return ColumnBasis(projection, least_pivot).range();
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

    bool take_damped(const Eigen::VectorXd& from, const Eigen::VectorXd& step, const RestStep& step_for,
                     bool keeps_to_branch) {
        // A flow that is nearly flat, as exp is far to the left, asks for a step that is this much too long.
        constexpr double least_damping = 1e-12;
        const Eigen::VectorXd sizes = from.head(model_.states).cwiseAbs().cwiseMax(1);
        const double length = step.cwiseQuotient(sizes).norm();
        // Of a state's size. Constraints are curved, and a point that is far from them comes back anywhere.
        constexpr double longest_constrained = 0.1;
        const double first =
            is_constrained_ ? std::min(1.0, longest_constrained / step.cwiseQuotient(sizes).lpNorm<Eigen::Infinity>())
                            : 1;
        for (double damping = first; damping >= least_damping; damping /= 2)
            if (move(from, damping * step) && !(keeps_to_branch && simulator_.model_exchange().detect_event()) &&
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
    Eigen::VectorXd start_;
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
