#include "engine/compare/compare.hpp"

#include <numeric>

#include "hybrid/locating/locators.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// The scenario's options, less its own way of stepping. A tolerance keeps the scenario's ratio of atol to rtol.
Options options_for(const Options& own, const Cell& cell) {
    Options options = own;
    options.method = cell.method;
    options.locator = cell.locator;
    options.sample = options.step = std::nullopt;
    if (cell.method != "tableau") options.tableau.reset();
    if (!std::isnan(cell.step)) options.step = cell.step;
    if (std::isnan(cell.tolerance)) return options;
    options.rtol = own.rtol > 0 ? cell.tolerance : 0;
    options.atol = own.rtol > 0 ? cell.tolerance * own.atol / own.rtol : cell.tolerance;
    return options;
}

double fitted_slope(const std::vector<std::pair<double, double>>& points) {
    double mean = 0;
    for (const auto& point : points) mean += point.first / count(points);
    double rise = 0;
    double run = 0;
    for (const auto& [x, y] : points) {
        rise += (x - mean) * y;
        run += (x - mean) * (x - mean);
    }
    // Steps that differ by less than half say nothing of the order.
    return run > 0.08 ? rise / run : not_a_number;
}

class Comparer {
public:
    Comparer(const Compiled& compiled, CompareRequest request, const Heartbeat& heartbeat)
        : compiled_(compiled),
          own_(compiled.options),
          request_(std::move(request)),
          beat_([this, &heartbeat] { heartbeat(done_); }) {}

    Comparison run() {
        check_request();
        find_reference();
        lay_out_grid();
        for (Cell& cell : result_.cells) {
            beat_();
            measure(cell);
            done_ += 1.0 / count(result_.cells);
        }
        for (Cell& cell : result_.cells) find_mean_step(cell);
        for (Cell& cell : result_.cells) fit_order(cell);
        return std::move(result_);
    }

private:
    void check_request() {
        for (std::string& method : request_.methods)
            make_settings({.stop = 1, .method = method = canonical_name(method), .tableau = own_.tableau});
        for (std::string& locator : request_.locators)
            make_settings({.stop = 1, .locator = locator = canonical_name(locator)});
        for (const double step : request_.steps) make_settings({.start = own_.start, .stop = own_.stop, .step = step});
        for (const double tolerance : request_.tolerances) make_settings({.stop = 1, .rtol = tolerance, .atol = 0});
        if (!(request_.accuracy > 0 && request_.time_limit > 0))
            throw Error("the accuracy and the time limit must be positive");
        result_.accuracy = request_.accuracy;
    }

    Options tight_options(double tolerance) const {
        Options options = options_for(own_, {"auto", "alpha", not_a_number, tolerance});
        options.controller.clear();
        options.order.reset();
        options.max_events = std::min<std::uint64_t>(options.max_events, 10'000'000);
        return options;
    }

    Trial tight_trial(const Options& options) const {
        Trial trial = run_trial(compiled_.model, options, 10 * request_.time_limit, false, beat_);
        if (trial.status == Status::running || trial.status == Status::failed)
            throw RunFailure(concat("there is no reference to compare with, since the tight run could not go on: ",
                                    trial.reason, ". Try an earlier --stop"));
        return trial;
    }

    double state_difference(const Row& a, const Row& b) const {
        double difference = 0;
        for (int i = 0; i < count(a.values); ++i)
            if (compiled_.model->variables[i].kind == Variable::Kind::state)
                difference = worse(difference, std::abs(a.values[i] - b.values[i]));
        return difference;
    }

    void find_reference() {
        result_.reference_options = tight_options(1e-13);
        const Trial& reference = result_.reference = tight_trial(result_.reference_options);
        const Trial second = tight_trial(tight_options(1e-12));
        Mismatch doubt;
        doubt.add(reference.events, second.events);
        result_.exact_events = compiled_.exact_events.has_value();
        result_.exact_states = !compiled_.exact_variables.empty();
        result_.reference_is_steady = result_.exact_events || !doubt.has_unmatched();
        double size = state_difference(reference.last, {0, Vector(reference.last.values.size()), {}});
        for (const double initial : compiled_.model->initial.y) size = std::max(size, std::abs(initial));
        result_.event_trust = (result_.exact_events ? 0 : doubt.error) +
                              16 * epsilon * std::max(std::abs(own_.start), std::abs(reference.last.t));
        result_.state_trust =
            (result_.exact_states ? 0 : state_difference(reference.last, second.last)) + 16 * epsilon * size;
        for (const auto& entry : reference.events)
            result_.has_events |= std::ranges::none_of(compiled_.model->transitions, [&](const Transition& transition) {
                return transition.is_timed() && transition.name == entry.first.second;
            });
        Cell tight{.method = "auto", .locator = "alpha", .trial = reference};
        find_errors(tight);
        result_.exact_fits = !tight.mismatch.has_unmatched() &&
                             tight.mismatch.error <= 1e-6 * std::abs(reference.last.t - own_.start) &&
                             tight.state_error <= 1e-6 * size + own_.atol;
    }

    /// A round step, near half of what `auto` takes at a loose tolerance.
    double coarse_step() const {
        const Trial loose = run_trial(compiled_.model, tight_options(1e-6), request_.time_limit, false, beat_);
        const double rough =
            (loose.last.t - own_.start) / static_cast<double>(std::max<std::uint64_t>(40, 2 * loose.stats.steps));
        const double decade = std::pow(10, std::floor(std::log10(rough)));
        return rough > 0 ? std::stod(rounded(decade * (rough >= 5 * decade ? 5 : (rough >= 2 * decade ? 2 : 1)), 1))
                         : 1;
    }

    Vector default_steps() const {
        Vector steps{own_.step ? *own_.step : coarse_step()};
        while (steps.size() < 6) steps.push_back(steps.back() / 2);
        return steps;
    }

    void lay_out_grid() {
        if (request_.methods.empty()) {
            request_.methods = result_.reference.used_implicit ? std::vector<std::string>{"rosenbrock4", "bdf"}
                                                               : std::vector<std::string>{"rk4", "dopri5"};
            const std::string own =
                own_.tableau && canonical_name(own_.method) == "auto" ? "tableau" : canonical_name(own_.method);
            if (own != "auto" && !contains(request_.methods, own)) request_.methods.push_back(own);
        }
        if (request_.locators.empty())
            for (const LocatorKind& kind : locators().first(result_.has_events ? locators().size() : 1))
                request_.locators.emplace_back(kind.name);
        const bool by_default = request_.steps.empty() && request_.tolerances.empty();
        const auto is_adaptive = [](const std::string& name) {
            return name == "auto" || (find_method(name) != nullptr && find_method(name)->has_error_estimate());
        };
        const Vector fixed_steps =
            by_default && !std::ranges::all_of(request_.methods, is_adaptive) ? default_steps() : request_.steps;
        for (const std::string& name : request_.methods) {
            const bool adapts = by_default && is_adaptive(name);
            const Vector steps = adapts ? Vector{} : fixed_steps;
            const Vector tolerances = adapts ? Vector{1e-4, 1e-6, 1e-8, 1e-10} : request_.tolerances;
            for (const std::string& locator : request_.locators) {
                for (const double step : steps) result_.cells.push_back({name, locator, step});
                for (const double tolerance : tolerances)
                    result_.cells.push_back({name, locator, not_a_number, tolerance});
            }
        }
    }

    /// [exact] lists the times of the transitions without their names.
    void match_exact_events(Cell& cell) const {
        Vector found;
        for (const auto& [key, times] : cell.trial.events)
            if (key.first == EventKind::transition) found.insert(found.end(), times.begin(), times.end());
        Vector exact = compiled_.exact_events.value_or(Vector{});
        const Settings settings = make_settings(own_);
        for (double& t : exact) t = settings.shown(t);
        std::erase_if(exact, [&](double t) { return t < settings.start || t > settings.stop; });
        std::sort(found.begin(), found.end());
        std::sort(exact.begin(), exact.end());
        cell.mismatch.add(exact, found);
    }

    void measure(Cell& cell) const {
        Options options = options_for(own_, cell);
        options.max_events = std::min(options.max_events, 100 * result_.reference.stats.events + 100'000);
        try {
            cell.trial = run_trial(compiled_.model, options, request_.time_limit, true, beat_);
        } catch (const OptionError& error) {
            cell.trial.reason = error.what();
        }
        const Status status = cell.trial.status;
        cell.measured = status == Status::finished || status == Status::stopped || status == result_.reference.status;
        if (cell.measured) find_errors(cell);
    }

    void find_errors(Cell& cell) const {
        if (result_.exact_events) match_exact_events(cell);
        else cell.mismatch.add(result_.reference.events, cell.trial.events);
        if (cell.mismatch.matched > 0) cell.event_error = cell.mismatch.error;
        cell.state_error = result_.exact_states ? 0 : state_difference(cell.trial.last, result_.reference.last);
        const Vector exact = compiled_.exact_values(cell.trial.last.t);
        for (int k = 0; k < count(exact); ++k)
            cell.state_error =
                worse(cell.state_error, std::abs(cell.trial.last.values[compiled_.exact_variables[k]] - exact[k]));
        cell.trial.events.clear();
    }

    void find_mean_step(Cell& cell) const {
        cell.mean_step = cell.step;
        for (const Cell& other : result_.cells)
            if (other.measured && other.method == cell.method && other.tolerance == cell.tolerance)
                cell.mean_step = std::fmax(
                    cell.mean_step, (other.trial.last.t - own_.start) / static_cast<double>(other.trial.stats.steps));
    }

    void fit_order(Cell& cell) const {
        const Settings settings = make_settings(
            {.start = own_.start, .stop = own_.stop, .locator = cell.locator, .event_tolerance = own_.event_tolerance});
        const double floor =
            std::max(3 * result_.trust(), settings.locator->halves ? 10 * settings.event_tolerance : 0);
        std::vector<std::pair<double, double>> points;
        for (const Cell& other : result_.cells)
            if (other.same_strategy(cell) && result_.error_of(other) > floor && other.mean_step > 0 &&
                other.mean_step < 0.1 * (other.trial.last.t - own_.start) + (std::isnan(other.step) ? 0 : infinity))
                points.emplace_back(std::log(other.mean_step), std::log(result_.error_of(other)));
        cell.order = fitted_slope(points);
    }

    const Compiled& compiled_;
    const Options& own_;
    CompareRequest request_;
    std::function<void()> beat_;
    double done_ = 0;
    Comparison result_;
};

}  // namespace

const Cell* Comparison::cheapest() const {
    const Cell* best = nullptr;
    for (const Cell& cell : cells) {
        if (!(std::max(error_of(cell), trust()) <= accuracy) || cell.mismatch.has_unmatched()) continue;
        if (best == nullptr || cell.trial.stats.flow_evals < best->trial.stats.flow_evals) best = &cell;
    }
    return best;
}

Comparison compare(const Compiled& compiled, const CompareRequest& request, const Heartbeat& heartbeat) {
    return Comparer(compiled, request, heartbeat).run();
}

}  // namespace saltus::detail
