#include "engine/sweep/carried_state.hpp"

#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

constexpr std::string_view carried_opening = "carry ";

}  // namespace

void CarriedState::take(Simulator& simulator) {
    const RunRecord record = simulator.record();
    values = record.values;
    values.insert(values.end(), record.modes.begin(), record.modes.end());
    values.insert(values.end(), record.unnamed.begin(), record.unnamed.end());
}

void CarriedState::give(const Structure& model, const std::vector<std::string>& varied, InitialValues& initial) const {
    if (values.empty()) return;
    auto next = values.begin();
    for (const Variable& variable : model.variables) {
        if (!RunRecord::is_stored(variable)) continue;
        const double value = *next++;
        if (!variable.is_given() && !contains(varied, variable.name))
            (variable.store == Variable::Store::y ? initial.y : initial.held)[variable.index] = value / variable.scale;
    }
    for (const Automaton& automaton : model.automata) initial.held[automaton.slot] = *next++;
    for (const int slot : model.unnamed_slots) initial.held[slot] = *next++;
}

std::string CarriedState::line() const { return concat(carried_opening, next_run, ' ', joined(values, " "), " \n"); }

std::optional<CarriedState> CarriedState::read(std::string_view line, const Structure& model) {
    if (!line.starts_with(carried_opening)) return std::nullopt;
    line.remove_prefix(carried_opening.size());
    // Each number has a blank after it, so that one that was cut short is not taken for whole.
    const auto take_number = [&](auto& number) {
        const auto [end, error] = std::from_chars(line.begin(), line.end(), number);
        if (error != std::errc() || end == line.end() || *end != ' ') return false;
        line = {end + 1, line.end()};
        return true;
    };
    const RunRecord shape(model);
    CarriedState state{0, Vector(shape.values.size() + shape.modes.size() + shape.unnamed.size())};
    if (!take_number(state.next_run) || !std::ranges::all_of(state.values, take_number) || !line.empty())
        return std::nullopt;
    for (int a = 0; a < count(model.automata); ++a) {
        const double mode = state.values[shape.values.size() + a];
        if (!(mode >= 0 && mode < std::max(1, count(model.automata[a].modes)) && mode == std::floor(mode)))
            return std::nullopt;
    }
    return state;
}

}  // namespace saltus::detail
