#include "engine/analysis/varied_scenario.hpp"

#include "engine/model/run_keys.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/simulation/make_settings.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// All that can be set, each with its value.
std::vector<std::pair<std::string, double>> settable_values(const Compiled& compiled) {
    std::vector<std::pair<std::string, double>> all = compiled.parameters;
    const InitialValues& initial = compiled.model->initial;
    for (const Variable& variable : compiled.model->variables)
        if (variable.kind == Variable::Kind::state || variable.kind == Variable::Kind::input)
            all.emplace_back(
                variable.name,
                variable.scale * (variable.store == Variable::Store::y ? initial.y : initial.held)[variable.index]);
    return all;
}

}  // namespace

VariedScenario::VariedScenario(std::shared_ptr<const Document> document, const Overrides& overrides,
                               const std::vector<std::string>& written)
    : compiled(compile(document, overrides)) {
    if (!compiled.model->delays.empty())
        throw Error("a scenario with delays has no derivatives here: its state is its whole past, and not a vector");
    const auto settable = settable_values(compiled);
    Overrides open = overrides;
    for (const std::string& text : written) {
        const std::string whole = entry_name(normal_name(trimmed(text)));
        const std::size_t before = names.size();
        for (const auto& [name, value] : settable) {
            if (!is_entry_of(name, whole)) continue;
            if (contains(names, name)) throw Error(concat(in_quotes(name), " is named twice"));
            names.push_back(name);
            values.push_back(value);
            open.varied.emplace_back(name, open.varies_by_offsets ? 0 : value);
        }
        if (names.size() > before) continue;
        std::vector<std::string_view> known;
        known.reserve(settable.size());
        for (const auto& entry : settable) known.emplace_back(entry.first);
        throw Error(concat(in_quotes(whole), " is not a parameter, a state or a constant input",
                           suggest_or_list(whole, known)));
    }
    if (!names.empty()) {
        std::vector<std::string> warnings = std::move(compiled.warnings);
        compiled = compile(std::move(document), open);
        compiled.warnings = std::move(warnings);
    }
    setup_slopes_ = compiled.setup_slopes(count(names));
}

bool VariedScenario::is_at_corner(std::span<const double> at, int name) const {
    // The two one-sided differences over this share of a value agree to the second, unless a corner lies between.
    constexpr double move = 1e-9;
    constexpr double agreement = 1e-4;
    Vector scratch(compiled.setup.scratch_size());
    std::array<Vector, 3> setups;
    for (int way = -1; way <= 1; ++way) {
        Vector moved(at.begin(), at.end());
        moved.push_back(0);
        moved[name] += way * move * (values[name] != 0 ? std::abs(values[name]) : 1);
        Vector& setup = setups[1 + way] = Vector(compiled.setup.stores.size());
        interpret(compiled.setup, nullptr, nullptr, moved.data(), setup.data(), scratch.data());
    }
    for (std::size_t k = 0; k < setups[1].size(); ++k) {
        const double behind = setups[1][k] - setups[0][k];
        const double ahead = setups[2][k] - setups[1][k];
        const double size = std::abs(ahead) + std::abs(behind) + move * std::max(1.0, std::abs(setups[1][k]));
        if (std::abs(ahead - behind) > agreement * size) return true;
    }
    return false;
}

VariedScenario::Start VariedScenario::start(std::span<const double> at) const {
    Start start{compiled.model->initial, {}, {}, {}, {}};
    Vector auxiliary(at.begin(), at.end());
    auxiliary.resize(2 * at.size() + 1);
    Options options = compiled.options;
    compiled.bind(auxiliary, start.initial, options, start.setup);
    start.setup.resize(compiled.setup.stores.size());
    start.settings = make_settings(options);
    start.settings.is_varied = true;
    Vector scratch(setup_slopes_.scratch_size());
    for (std::size_t k = 0; k < at.size(); ++k) {
        Vector& slopes = start.slopes.emplace_back(start.setup.size());
        auxiliary[at.size() + k] = 1;
        interpret(setup_slopes_, nullptr, nullptr, auxiliary.data(), slopes.data(), scratch.data());
        auxiliary[at.size() + k] = 0;
        const auto held = slopes.begin() + count(start.initial.y);
        auto next = held + count(start.initial.held);
        Tangent& tangent = start.tangents.emplace_back(Tangent{{slopes.begin(), held}, {held, next}});
        for (const int key : compiled.run_numbers) {
            const double slope = start.settings.shown(*next++);
            if (run_keys()[key].name == "start") tangent.start = slope;
            if (run_keys()[key].name == "stop") tangent.stop = slope;
        }
    }
    return start;
}

}  // namespace saltus::detail
