// Newton's method for f(y) = 0, damped by the natural monotonicity test (Deuflhard, Newton Methods for Nonlinear
// Problems, 2004): a step λ δ, with δ = -A⁺ f(y), is taken once |A⁺ f(y + λ δ)| < (1 - λ / 4) |δ|.
//
// Where rest points form a family, the one that is found has the same wᵀ y as the start, for each w that the flow
// conserves: a total volume, or the place of a foot that stands. Those are the w with wᵀ A T = 0 at every point on the
// way.

#include "engine/analysis/trim.hpp"

#include <numbers>

#include "engine/analysis/multipliers.hpp"
#include "engine/analysis/rest_step.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

/// In tolerances. A rest point on a corner, as that of v * abs(v) is, may be found this far to either side of it.
constexpr double leeway = 10;

/// A rest point is found to this, or to the run's tolerance if that is tighter.
Tolerance rest_tolerance(const Settings& settings) {
    constexpr double least_rtol = 100 * epsilon;  // steps do not get smaller than the rounding of the flow
    const Options usual;
    return {std::min(settings.tolerance.absolute, usual.atol),
            std::clamp(settings.tolerance.relative, least_rtol, usual.rtol)};
}

bool is_constrained(Simulator& simulator) {
    const Constraints& constraints = simulator.model().constraints;
    return simulator.model_exchange().is_constrained() || !constraints.bodies.empty() ||
           !constraints.network.unknowns.empty();
}

/// As a host would, so that guards and switches go by their new values.
void set_flowing_states(Simulator& simulator, const Vector& y) {
    for (const Variable& variable : simulator.model().variables)
        if (variable.kind == Variable::Kind::state && variable.store == Variable::Store::y)
            simulator.set(variable, variable.scale * y[variable.index]);
}

/// The rates of the states, and then the values of all variables.
Vector rates_and_values(Simulator& simulator) {
    Vector all(simulator.model().size());
    simulator.model_exchange().derivatives(all.data());
    all.resize(simulator.model().states);
    std::ranges::copy(simulator.read().values, std::back_inserter(all));
    return all;
}

/// Processes the instant. Empty if that changes nothing.
std::string change_at_instant(Simulator& simulator) {
    std::string found;
    simulator.on_event([&](const Event& event) {
        const auto acts = [&](const Transition& transition) {
            return transition.name == event.name && (transition.resets || transition.stop);
        };
        if (found.empty() && (event.kind != EventKind::transition || event.from != event.to ||
                              std::ranges::any_of(simulator.model().transitions, acts)))
            found = concat("it lies past the ", to_string(event.kind), ' ', in_quotes(event.name));
    });
    simulator.model_exchange().handle_event();
    simulator.on_event(nullptr);
    return found.empty() ? simulator.message() : found;
}

class RestSearch {
public:
    RestSearch(Simulator& simulator, const Heartbeat& heartbeat)
        : simulator_(simulator),
          heartbeat_(heartbeat),
          model_(simulator.model()),
          tolerance_(rest_tolerance(simulator.settings())),
          is_constrained_(is_constrained(simulator)),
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

    // Only a motion fires `rises` and `falls`. But a surface that a motion has reached takes its side from the rate,
    // which says nothing this far past it. So the point is reached once by a motion, and once by a jump.
    std::copy_n(run.states(), y.size(), y.begin());
    run.set_states(from.data());
    RunRecord origin = simulator.record();
    origin.status = static_cast<int>(Status::running);
    run.set_states(y.data());
    const Vector before = rates_and_values(simulator);
    run.detect_event();
    if (std::string found = change_at_instant(simulator); !found.empty()) return found;
    simulator.resume(origin);
    set_flowing_states(simulator, y);
    if (std::string found = change_at_instant(simulator); !found.empty()) return found;

    // A switch that a jump passes is not logged.
    const Vector after = rates_and_values(simulator);
    for (int i = 0; i < count(after); ++i) {
        const bool is_rate = i < model.states;
        const double doubt = is_rate ? std::abs(before[i]) + tolerance.at(y[i]) / simulator.settings().span
                                     : leeway * tolerance.at(before[i]);
        if (std::abs(after[i] - before[i]) > doubt)
            return concat("it lies past a switch in ", is_rate ? "the flow of " : "",
                          in_quotes(is_rate ? model.y_names[i] : model.variables[i - model.states].name));
    }
    return "";
}

std::vector<std::string> corners_at_point(Simulator& simulator, const std::vector<std::string>& inputs,
                                          const std::vector<int>& outputs) {
    // Of a slope. Less is rounding.
    constexpr double least_jump = 1e-6;
    const Structure& model = simulator.model();
    // A move off a constraint is a release, and no corner.
    if (is_constrained(simulator)) return {};
    ModelExchange run = simulator.model_exchange();
    const Tolerance tolerance = rest_tolerance(simulator.settings());
    const Vector point(run.states(), run.states() + model.size());
    const RunRecord origin = simulator.record();

    // No two entries move alike, so the move leaves any surface that a model is likely to have.
    auto next_nudge = [&, entry = 0](double value) mutable {
        return leeway * tolerance.at(value) * (1 + std::fmod(++entry * std::numbers::phi, 1));
    };
    Tangent move{.y = Vector(model.size()), .held = Vector(model.initial.held.size())};
    for (int i = 0; i < model.states; ++i) move.y[i] = next_nudge(point[i]);
    std::vector<std::pair<const Variable*, double>> moved_inputs;
    for (const Variable& variable : model.variables) {
        if (!RunRecord::is_stored(variable) || !contains(inputs, variable.name)) continue;
        moved_inputs.emplace_back(&variable, simulator.value(variable));
        move.held[variable.index] = next_nudge(moved_inputs.back().second);
    }
    const auto slopes = [&] {
        Vector of_rate;
        Vector of_variables;
        simulator.vary({}).linearize(move, of_rate, of_variables);
        of_rate.resize(model.states);
        for (const int output : outputs) of_rate.push_back(of_variables[output]);
        return of_rate;
    };
    const Vector own = slopes();

    std::vector<std::string> corners;
    for (const double way : {1, -1}) {
        simulator.resume(origin);
        Vector y = point;
        for (int i = 0; i < model.states; ++i) y[i] += way * move.y[i];
        set_flowing_states(simulator, y);
        for (const auto& [input, value] : moved_inputs) simulator.set(*input, value + way * move.held[input->index]);
        bool has_fired = false;
        simulator.on_event([&](const Event& event) { has_fired |= event.kind != EventKind::corner; });
        run.handle_event();
        simulator.on_event(nullptr);
        if (has_fired || !simulator.message().empty()) continue;
        const Vector beside = slopes();
        run.set_states(point.data());
        for (const auto& [input, value] : moved_inputs) run.set_input(*input, value);
        const Vector other = slopes();
        for (int i = 0; i < count(own); ++i) {
            // The point is known only to the move, and so each slope only to its change over that.
            const double doubt = leeway * std::abs(beside[i] - other[i]) + least_jump * std::abs(own[i]);
            if (!(std::abs(other[i] - own[i]) > doubt)) continue;
            const std::string name = i < model.states ? "the flow of " + in_quotes(model.y_names[i])
                                                      : in_quotes(model.variables[outputs[i - model.states]].name);
            if (!contains(corners, name)) corners.push_back(name);
        }
    }
    return corners;
}

}  // namespace saltus::detail
