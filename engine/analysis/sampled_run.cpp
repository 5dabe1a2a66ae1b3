#include "engine/analysis/sampled_run.hpp"

#include <numeric>

#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/suggestion.hpp"
#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

int measured_variable(const Structure& model, const std::string& written) {
    const std::string name = entry_name(normal_name(written));
    const auto found = std::ranges::find(model.variables, name, &Variable::name);
    if (found == model.variables.end() || found->is_given())
        throw Error(concat("the data have a column ", in_quotes(name),
                           ", which is not a state, an unknown or a definition",
                           found == model.variables.end() ? suggest_or_list(name, names_of(model.variables)) : ""));
    return static_cast<int>(found - model.variables.begin());
}

/// False if the run passes so many steps on the way.
bool advance_to_sample(Simulator& simulator, TimeSlicer& slicer, double t, std::uint64_t most_steps,
                       const std::function<void()>& beat) {
    do {
        beat();
        if (simulator.stats().steps > most_steps) return false;
    } while (slicer.advance(simulator, t) == Status::running && !simulator.settings().reached(t, simulator.time()));
    return true;
}

}  // namespace

SampledRun::SampledRun(const VariedScenario& scenario, const FitData& data) : scenario_(scenario), data_(data) {
    const Structure& model = *scenario.compiled.model;
    const Settings settings = make_settings(scenario.compiled.options);
    if (data.names.size() != data.columns.size()) throw Error("the data need a name for each column");
    for (int column = 0; column < count(data.names); ++column) {
        const int variable = measured_variable(model, data.names[column]);
        if (contains(variables_, variable))
            throw Error(concat("the data have ", in_quotes(data.names[column]), " twice"));
        variables_.push_back(variable);
        if (data.columns[column].size() != data.t.size())
            throw Error(concat("the column ", in_quotes(data.names[column]), " has ", data.columns[column].size(),
                               " values, for ", data.t.size(), " times"));
    }
    for (int row = 0; row < count(data.t); ++row) {
        const double t = settings.shown(data.t[row]);
        if (!std::isfinite(t)) throw Error(concat(data.place(row), ": the time is not a finite number"));
        for (int column = 0; column < count(data.columns); ++column) {
            const double value = data.columns[column][row];
            if (std::isnan(value)) continue;
            if (std::isinf(value))
                throw Error(concat(data.place(row), ": ", in_quotes(data.names[column]), " is infinite"));
            if (!settings.reached(settings.start, t))
                throw Error(concat(data.place(row), ": t = ", data.t[row], " is outside the run, which goes ",
                                   settings.is_backward ? "backward " : "", "from t = ", settings.shown(settings.start),
                                   ". Give --start, or leave the row out"));
            samples_.push_back({t, row, column, value});
        }
    }
    std::ranges::stable_sort(samples_, {}, &Sample::t);
}

VariedScenario::Start SampledRun::start_for(const Vector& at, double until) const {
    VariedScenario::Start start = scenario_.start(at);
    Settings& settings = start.settings;
    if (settings.is_backward != scenario_.compiled.model->is_backward)
        throw OptionError("stop", "the run goes the other way");
    if (!settings.reached(settings.start, samples_.front().t))
        throw OptionError("start", "the run starts after the first sample");
    // The data say when the run ends.
    settings.stop = std::max(settings.start, until);
    settings.is_endless = false;
    settings.sample = 0;
    if (samples_.back().t > settings.start) settings.set_span(samples_.back().t - settings.start);
    for (Tangent& tangent : start.tangents) tangent.stop = 0;
    return start;
}

Residuals SampledRun::residuals(const Vector& at, int sample_count, const std::function<void()>& beat) {
    // In tolerances: how far off a whole run usually is.
    constexpr double usual_error = 10;
    // Trial values can make a model chatter or ring so fast that its run would take hours. These allow a run some
    // seconds, or many times the first one.
    constexpr std::uint64_t allowed_steps = 1'000'000;
    constexpr std::uint64_t allowed_effort = 100;
    const auto fail = [&](std::string cause) { return Residuals{.at = at, .failure = std::move(cause)}; };
    VariedScenario::Start start;
    try {
        start = start_for(at, samples_[sample_count - 1].t);
    } catch (const OptionError& error) {
        return fail(error.what());
    }
    Simulator simulator(scenario_.compiled.model, start.settings);
    simulator.restart(start.initial, start.settings);
    if (!simulator.message().empty()) return fail("the run cannot go on " + simulator.message());
    Variation& variation = simulator.vary(std::move(start.tangents));

    const std::size_t names = at.size();
    Residuals found{at, Vector(sample_count), Vector(names * sample_count)};
    TimeSlicer slicer;
    const Vector* slopes = nullptr;
    Vector values;
    for (int i = 0; i < sample_count; ++i) {
        const Sample& sample = samples_[i];
        if (i == 0 || sample.t > samples_[i - 1].t) {
            if (!advance_to_sample(simulator, slicer, sample.t, most_steps_, beat))
                return fail(concat("the run takes more than ", most_steps_, " steps"));
            if (!simulator.message().empty()) return fail("the run cannot go on " + simulator.message());
            values = simulator.read().values;
            slopes = &variation.derivatives();
        }
        const int variable = variables_[sample.column];
        const auto cell = [&] {
            return concat(in_quotes(data_.names[sample.column]), " at t = ", data_.t[sample.row]);
        };
        if (!std::isfinite(values[variable])) return fail(concat("the run has no value of ", cell()));
        found.values[i] = values[variable] - sample.value;
        const double scale = simulator.model().variables[variable].scale;
        found.noise += std::pow(usual_error * scale * start.settings.tolerance.at(values[variable] / scale), 2);
        for (std::size_t k = 0; k < names; ++k) {
            const double slope = found.slopes[k * sample_count + i] = (*slopes)[variable * names + k];
            if (std::isfinite(slope)) continue;
            const std::string& loss = variation.loss(static_cast<int>(k));
            return fail(concat(cell(), " has no derivative by ", in_quotes(scenario_.names[k]),
                               loss.empty() ? "" : ": ", loss));
        }
    }
    found.noise = std::sqrt(found.noise);
    if (!std::isfinite(found.squares())) return fail("the sum of squares overflows");
    if (most_steps_ == UINT64_MAX && sample_count == count(samples_))
        most_steps_ = std::max(allowed_steps, allowed_effort * simulator.stats().steps);
    drop_idle_slopes(found);
    return found;
}

// The method scales each column to a norm of 1, and would take one of rounding errors for information.
void SampledRun::drop_idle_slopes(Residuals& found) const {
    // Of the noise. Doubling a name that does less than this to the residuals does nothing.
    constexpr double least_effect = 1e-3;
    for (std::size_t k = 0; k < found.at.size(); ++k) {
        const std::span column = std::span(found.slopes).subspan(k * found.values.size(), found.values.size());
        // A name that starts from 0 says nothing of its size.
        if (scenario_.values[k] == 0) continue;
        const double size = std::max({1.0, std::abs(found.at[k]), std::abs(scenario_.values[k])});
        const double effect = size * std::sqrt(std::inner_product(column.begin(), column.end(), column.begin(), 0.0));
        if (effect < least_effect * found.noise) std::ranges::fill(column, 0);
    }
}

std::optional<double> SampledRun::trace(const Vector& at, std::function<void(const Row&)> observer,
                                        const std::function<void()>& beat) const {
    const VariedScenario::Start start = start_for(at, samples_.back().t);
    Simulator simulator(scenario_.compiled.model, start.settings);
    simulator.restart(start.initial, start.settings);
    simulator.on_trace(std::move(observer));
    TimeSlicer slicer;
    advance_to_sample(simulator, slicer, start.settings.stop, UINT64_MAX, beat);
    if (start.settings.reached(start.settings.stop, simulator.time())) return std::nullopt;
    return start.settings.shown(simulator.time());
}

}  // namespace saltus::detail
