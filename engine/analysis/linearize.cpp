#include "engine/analysis/linearize.hpp"

#include <Eigen/Eigenvalues>

#include "engine/analysis/trim.hpp"
#include "engine/analysis/varied_scenario.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/suggestion.hpp"
#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

/// The matrices are dense, and their eigenvalues take a minute or so at this size.
constexpr int most_linearized_states = 2'000;

/// Scales rows and columns alike by powers of two, until their norms are near. The eigenvalues stay, and mixed units
/// no longer cost them digits (Parlett and Reinsch, Numer. Math. 13, 1969).
void balance_state_matrix(Eigen::MatrixXd& a) {
    // A scaling that gains less is not worth another pass.
    constexpr double worthwhile = 0.95;
    for (bool has_changed = true; std::exchange(has_changed, false);) {
        for (Eigen::Index i = 0; i < a.rows(); ++i) {
            const double diagonal = std::exchange(a(i, i), 0);
            const double column = a.col(i).lpNorm<1>();
            const double row = a.row(i).lpNorm<1>();
            const double factor =
                column > 0 && row > 0 ? std::ldexp(1.0, (std::ilogb(row) - std::ilogb(column)) / 2) : 1;
            if (column * factor + row / factor < worthwhile * (column + row)) {
                a.col(i) *= factor;
                a.row(i) /= factor;
                has_changed = true;
            }
            a(i, i) = diagonal;
        }
    }
}

std::vector<std::complex<double>> poles_of(const LinearModel::Rows& rows) {
    Eigen::MatrixXd a(rows.size(), rows.size());
    for (int i = 0; i < count(rows); ++i) std::ranges::copy(rows[i], a.row(i).begin());
    std::vector<std::complex<double>> poles(rows.size(), {not_a_number, not_a_number});
    if (rows.empty() || !a.allFinite()) return poles;
    balance_state_matrix(a);
    const Eigen::EigenSolver<Eigen::MatrixXd> solver(a, /*computeEigenvectors=*/false);
    if (solver.info() != Eigen::Success) return poles;
    std::ranges::copy(solver.eigenvalues(), poles.begin());
    std::ranges::sort(poles, std::greater(), [](std::complex<double> pole) {
        return std::tuple(pole.real(), std::abs(pole.imag()), pole.imag());
    });
    return poles;
}

class Linearizer {
public:
    Linearizer(const std::shared_ptr<const Document>& document, const Overrides& overrides,
               const LinearizeRequest& request, const Heartbeat& heartbeat)
        : request_(request),
          heartbeat_(heartbeat),
          scenario_(document, overrides, name_inputs(compile(document, overrides))),
          model_(*scenario_.compiled.model),
          start_(scenario_.start(scenario_.values)) {
        if (model_.states > most_linearized_states)
            throw Error(concat("linearize takes at most ", most_linearized_states, " states, and this scenario has ",
                               model_.states));
        for (const Variable& variable : model_.variables)
            if (is_flowing(variable)) states_.push_back(&variable);
        for (const Variable* state : states_) result_.states.push_back(state->name);
        name_outputs();
        if (request.at) end_at(*request.at);
        result_.title = document->spec().title;
        result_.warnings = scenario_.compiled.warnings;
        result_.is_trimmed = request.trim;
    }

    LinearModel run() {
        Simulator simulator(scenario_.compiled.model, start_.settings);
        simulator.restart(start_.initial, start_.settings);
        result_.failure = reach_point(simulator);
        if (!result_.failure.empty()) {
            note_point(simulator);
            return std::move(result_);
        }

        const Vector from(simulator.model_exchange().states(), simulator.model_exchange().states() + model_.size());
        if (request_.trim) result_.failure = find_rest_point(simulator, heartbeat_);
        note_point(simulator);
        if (result_.failure.empty()) fill_matrices(simulator.vary({}), simulator.read().values);
        const RunRecord point = simulator.record();
        if (request_.trim && result_.failure.empty())
            if (const std::string event = event_off_branch(simulator, from); !event.empty())
                result_.failure =
                    concat("the rest point of the flow that holds at t = ", result_.t, " is off its branch: ", event);
        if (result_.failure.empty()) {
            result_.eigenvalues = poles_of(result_.a);
            warn_of_gaps();
            warn_of_corners(simulator, point);
        } else {
            result_.failure +=
                ". Try --at a time when the run is nearer to rest, or --set the states to a guess with --at its start";
            result_.a = result_.b = result_.c = result_.d = {};
        }
        return std::move(result_);
    }

private:
    static bool is_flowing(const Variable& variable) {
        return variable.kind == Variable::Kind::state && variable.store == Variable::Store::y;
    }

    /// Returns those that are not variables, and so must be left open as the scenario is compiled.
    std::vector<std::string> name_inputs(const Compiled& compiled) {
        std::vector<std::string> parameters;
        std::vector<std::string_view> known;
        for (const auto& parameter : compiled.parameters) known.emplace_back(parameter.first);
        const std::size_t first_variable = known.size();
        for (const Variable& variable : compiled.model->variables)
            if (variable.is_given() || (variable.kind == Variable::Kind::state && !is_flowing(variable)))
                known.emplace_back(variable.name);
        for (const std::string& written : request_.inputs) {
            const std::string whole = entry_name(normal_name(trimmed(written)));
            const std::size_t before = result_.inputs.size();
            for (std::size_t k = 0; k < known.size(); ++k) {
                if (!is_entry_of(known[k], whole)) continue;
                if (contains(result_.inputs, known[k]))
                    throw Error(concat("--inputs has ", in_quotes(known[k]), " twice"));
                result_.inputs.emplace_back(known[k]);
                if (k < first_variable) parameters.emplace_back(known[k]);
            }
            if (result_.inputs.size() == before)
                throw Error(concat("in --inputs, ", in_quotes(whole),
                                   " is not an input, a parameter or a state that only jumps",
                                   suggest_or_list(whole, known)));
        }
        return parameters;
    }

    void name_outputs() {
        for (const std::string& written : request_.outputs) {
            const std::string name = normal_name(trimmed(written));
            const std::vector<int> found = variables_named(model_, name);
            if (found.empty())
                throw Error(concat("in --outputs, ", in_quotes(name),
                                   " is not a state, an unknown, an input or a definition",
                                   suggest_or_list(name, names_of(model_.variables))));
            outputs_.insert(outputs_.end(), found.begin(), found.end());
        }
        for (const int output : outputs_) result_.outputs.push_back(model_.variables[output].name);
    }

    void end_at(double t) {
        Settings& settings = start_.settings;
        if (!(settings.shown(t) >= settings.start && std::isfinite(t)))
            throw Error(concat("--at ", t, " is not a time of the run, which goes ",
                               settings.is_backward ? "backward " : "", "from t = ", settings.shown(settings.start)));
        settings.stop = settings.shown(t);
        settings.is_endless = false;
        settings.set_span(std::max(settings.span, settings.stop - settings.start));
    }

    std::string reach_point(Simulator& simulator) {
        const Settings& settings = simulator.settings();
        TimeSlicer slicer;
        while (slicer.advance(simulator, settings.stop) == Status::running)
            heartbeat_(settings.is_endless ? 0
                                           : (simulator.time() - settings.start) / (settings.stop - settings.start));
        if (!simulator.message().empty())
            return concat("the run cannot go on ", simulator.message(), ". Try an earlier --at");
        if (settings.reached(settings.stop, simulator.time()) || settings.is_endless) return "";
        const std::string early = concat("a transition stops the run at t = ", settings.shown(simulator.time()));
        if (request_.at) return concat(early, ", before --at ", *request_.at);
        result_.warnings.push_back(concat("warning: ", early, ", and the model is for that time"));
        return "";
    }

    void note_point(Simulator& simulator) {
        const Row& row = simulator.read();
        result_.t = row.t;
        for (int v = 0; v < count(model_.variables); ++v)
            result_.values.emplace_back(model_.variables[v].name, row.values[v]);
        for (int a = 0; a < count(model_.automata); ++a)
            if (!model_.automata[a].modes.empty())
                result_.modes.emplace_back(model_.automata[a].name, simulator.mode_label(a));
    }

    /// The input moves by 1 from now on. What it has done to the initial values is past.
    Tangent direction_of(const std::string& input) const {
        Tangent direction{.held = Vector(model_.initial.held.size())};
        if (const auto open = std::ranges::find(scenario_.names, input); open != scenario_.names.end())
            direction.held = start_.tangents[open - scenario_.names.begin()].held;
        for (const int slot : model_.unnamed_slots) direction.held[slot] = 0;
        auto recording = model_.recordings.begin();
        for (const Variable& variable : model_.variables) {
            const bool is_named = variable.name == input;
            if (variable.kind == Variable::Kind::recording) direction.held[recording++->slot] = is_named ? 1 : 0;
            else if (variable.store == Variable::Store::held && (is_named || variable.kind == Variable::Kind::state))
                direction.held[variable.index] = is_named ? 1 : 0;
        }
        return direction;
    }

    void fill_matrices(Variation& variation, const Vector& values) {
        Vector of_rate;
        Vector of_variables;
        const auto add_column = [&, values](const Tangent& direction, LinearModel::Rows& rates,
                                            LinearModel::Rows& outputs) {
            heartbeat_(1);
            variation.linearize(direction, of_rate, of_variables);
            for (int i = 0; i < count(states_); ++i)
                rates[i].push_back(start_.settings.shown(states_[i]->scale * of_rate[states_[i]->index]) + 0.0);
            for (int i = 0; i < count(outputs_); ++i)
                outputs[i].push_back(std::isnan(values[outputs_[i]]) ? not_a_number : of_variables[outputs_[i]] + 0.0);
        };
        result_.a = result_.b = LinearModel::Rows(states_.size());
        result_.c = result_.d = LinearModel::Rows(outputs_.size());
        for (const Variable* state : states_) {
            Tangent direction{.y = Vector(model_.size())};
            direction.y[state->index] = 1 / state->scale;
            add_column(direction, result_.a, result_.c);
        }
        for (const std::string& input : result_.inputs) add_column(direction_of(input), result_.b, result_.d);
    }

    void warn_of_gaps() {
        std::vector<std::string> gaps;
        const auto look = [&](LinearModel::Rows& left, LinearModel::Rows& right, const std::vector<std::string>& names,
                              const char* prefix) {
            for (int i = 0; i < count(names); ++i) {
                if (all_finite(left[i]) && all_finite(right[i])) continue;
                gaps.push_back(concat(prefix, in_quotes(names[i])));
                for (Vector* row : {&left[i], &right[i]})
                    std::replace_if(
                        row->begin(), row->end(), [](double x) { return std::isinf(x); }, not_a_number);
            }
        };
        look(result_.a, result_.b, result_.states, "the flow of ");
        look(result_.c, result_.d, result_.outputs, "");
        if (!gaps.empty())
            result_.warnings.push_back(concat("warning: at t = ", result_.t, " there is no finite derivative of ",
                                              joined(gaps),
                                              ", as at the corner of a root, or in a mode that does not define it"));
    }

    void warn_of_corners(Simulator& simulator, RunRecord point) {
        point.status = static_cast<int>(Status::running);
        simulator.resume(point);
        const std::vector<std::string> corners = corners_at_point(simulator, result_.inputs, outputs_);
        if (!corners.empty())
            result_.warnings.push_back(concat("warning: the point is on a corner of ", joined(corners),
                                              ", and the model holds only on one side of it"));
    }

    const LinearizeRequest& request_;
    const Heartbeat& heartbeat_;
    LinearModel result_;
    VariedScenario scenario_;
    const Structure& model_;
    VariedScenario::Start start_;
    std::vector<const Variable*> states_;
    std::vector<int> outputs_;
};

}  // namespace

LinearModel linearize(const std::shared_ptr<const Document>& document, const Overrides& overrides,
                      const LinearizeRequest& request, const Heartbeat& heartbeat) {
    return Linearizer(document, overrides, request, heartbeat).run();
}

}  // namespace saltus::detail
