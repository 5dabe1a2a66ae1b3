#include "engine/analysis/sensitivity.hpp"

#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

SensitiveRun::SensitiveRun(std::shared_ptr<const Document> document, const Overrides& overrides,
                           const std::vector<std::string>& written) {
    if (written.empty()) {
        plain_ = compile(std::move(document), overrides);
        simulator_ = std::make_unique<Simulator>(plain_.model, make_settings(plain_.options));
        return;
    }
    // Each name is varied alone, so one that follows another goes on doing so.
    Overrides alone = overrides;
    alone.varies_by_offsets = true;
    const VariedScenario& scenario = varied_.emplace(std::move(document), alone, written);
    const Vector offsets(scenario.names.size());
    const VariedScenario::Start start = scenario.start(offsets);
    names_ = scenario.names;
    simulator_ = std::make_unique<Simulator>(scenario.compiled.model, start.settings);
    variation_ = &simulator_->vary(start.tangents);
    for (int k = 0; k < count(names_); ++k)
        if (scenario.is_at_corner(offsets, k))
            variation_->tangents().lose(k, start.settings.start, "a parameter or an initial value is just at a corner");
}

void SensitiveRun::on_shifts(std::function<void(const Event&, std::span<const double>)> observer) {
    if (variation_ != nullptr) variation_->on_event = std::move(observer);
}

std::optional<Sensitivities> SensitiveRun::sensitivities() {
    if (variation_ == nullptr) return std::nullopt;
    const Structure& model = simulator_->model();
    Sensitivities result{names_, {}, {}};
    std::vector<std::vector<std::string>> missing(names_.size());
    const auto add = [&](const std::string& name, double value, auto slope_of) {
        Vector& slopes = result.of.emplace_back(name, Vector()).second;
        for (int k = 0; k < count(names_); ++k) {
            slopes.push_back(std::isfinite(value) && std::isfinite(slope_of(k)) ? slope_of(k) : not_a_number);
            if (std::isnan(slopes.back()) && !std::isnan(value)) missing[k].push_back(in_quotes(name));
        }
    };
    const Vector values = simulator_->read().values;
    const Vector derivatives = variation_->derivatives();
    add("t", 0, [this](int k) { return variation_->end_shift(k); });
    for (int v = 0; v < count(model.variables); ++v)
        if (!model.variables[v].is_given())
            add(model.variables[v].name, values[v], [&](int k) { return derivatives[v * count(names_) + k]; });
    for (int m = 0; m < count(model.measures) && !model.measures[m].is_requirement(); ++m) {
        const std::string& name = model.measures[m].name;
        add(name, simulator_->measure(m), [&](int k) { return simulator_->measure_slope(m, k); });
        for (int k = 0; k < count(names_) && simulator_->message().empty(); ++k) {
            const double t = simulator_->measure_graze(m, k);
            if (std::isnan(t) || !variation_->loss(k).empty()) continue;
            std::erase(missing[k], in_quotes(name));
            result.warnings.push_back(concat("there is no derivative of ", in_quotes(name), " by ",
                                             in_quotes(names_[k]), ": at t = ", rounded(t, 7),
                                             ", the run grazes a condition of that measure"));
        }
    }
    constexpr std::size_t most_named = 10;
    // An error of the run that has grown to this share of the values has taken it to another trajectory.
    constexpr double doubtful = 1e-1;
    for (int k = 0; k < count(names_) && simulator_->message().empty(); ++k) {
        missing[k].resize(std::min(missing[k].size(), most_named));
        if (!variation_->loss(k).empty())
            result.warnings.push_back(
                concat("there is no derivative by ", in_quotes(names_[k]), ": ", variation_->loss(k)));
        else if (!missing[k].empty())
            result.warnings.push_back(concat("there is no derivative of ", joined(missing[k]), " by ",
                                             in_quotes(names_[k]),
                                             ": it has no finite slope, its window ends just where the run does, or it "
                                             "is taken among events that come together"));
        if (const double growth = variation_->growth(k);
            growth * simulator_->settings().tolerance.relative > doubtful && growth < infinity)
            result.warnings.push_back(concat(
                "a change of ", in_quotes(names_[k]), " grows ", rounded(growth, 2),
                " times, and so do the errors of the run. Its derivatives may have no true digit; try --verify"));
    }
    return result;
}

}  // namespace saltus::detail
