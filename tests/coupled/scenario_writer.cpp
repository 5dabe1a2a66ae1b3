#include "tests/coupled/scenario_writer.hpp"

#include <utility>

#include "hybrid/support/message.hpp"

namespace saltus::detail::coupled {

namespace {

/// Far more than any of these systems needs, so a run that gets there is chattering.
constexpr int event_limit = 100'000;

std::string optional_table(const std::string& name, const std::string& entries) {
    return entries.empty() ? "" : concat("\n[", name, "]\n", entries);
}

}  // namespace

ScenarioWriter::ScenarioWriter(const std::vector<Variable>& states, Spelling spelling)
    : spelling_(std::move(spelling)) {
    for (int i = 0; i < count(states); ++i) {
        names_.push_back(states[i].name);
        states_ += concat(states[i].name, " = ", units(i).offset + units(i).scale * states[i].initial, '\n');
    }
}

std::string ScenarioWriter::state(int index) const {
    if (units(index).offset != 0) return concat('(', names_[index], " - ", units(index).offset, ')');
    if (units(index).scale != 1) return concat('(', names_[index], " / ", units(index).scale, ')');
    return names_[index];
}

std::string ScenarioWriter::named(const std::string& name, const std::string& expression) {
    if (!spelling_.definitions)
        return expression.find(' ') == std::string::npos ? expression : concat('(', expression, ')');
    definitions_ += concat(name, " = '", expression, "'\n");
    return name;
}

std::string ScenarioWriter::assignment(int index, const std::string& value) const {
    if (units(index).offset != 0) return concat(names_[index], " = '", units(index).offset, " + (", value, ")'");
    if (units(index).scale != 1) return concat(names_[index], " = '", units(index).scale, " * (", value, ")'");
    return concat(names_[index], " = '", value, '\'');
}

void ScenarioWriter::add_flow(int index, const std::string& rate) {
    const double scale = units(index).scale;
    flows_ += concat(names_[index], " = '", scale == 1 ? rate : concat(scale, " * (", rate, ')'), "'\n");
}

void ScenarioWriter::add_unknown(const std::string& name, double guess, const std::string& zero) {
    unknowns_ += concat(name, " = { guess = ", guess, ", zero = '", zero, "' }\n");
}

void ScenarioWriter::add_history(int index, const std::string& value) { histories_ += assignment(index, value) + '\n'; }

void ScenarioWriter::add_transition(const std::string& keys) {
    transitions_.push_back(concat("\n[[transitions]]\n", keys, '\n'));
}

std::string ScenarioWriter::by_mode(const std::string& name, const std::string& surface, const std::string& above,
                                    const std::string& below) {
    const std::string modes = spelling_.definitions ? concat("above.define.", name, "_value = '", above,
                                                             "', below.define.", name, "_value = '", below, '\'')
                                                    : "above = {}, below = {}";
    automata_.push_back(concat("\n[automata.", name, "]\nmodes = { ", modes, " }\ntransitions = [\n",
                               in_order({concat("  { from = 'above', to = 'below', when = '", surface, " < 0' },\n"),
                                         concat("  { from = 'below', to = 'above', when = '", surface, " > 0' },\n")}),
                               "]\n"));
    return spelling_.definitions ? name + "_value" : concat("if(in(", name, ".above), ", above, ", ", below, ')');
}

Written ScenarioWriter::finish(double stop) const {
    const std::string text =
        concat("[states]\n", states_, optional_table("define", definitions_), "\n[flow]\n", flows_,
               optional_table("algebraic", unknowns_), optional_table("history", histories_), in_order(transitions_),
               in_order(automata_), "\n[run]\nstop = ", stop * spelling_.stop_factor, "\nmethod = '", spelling_.method,
               "'\nrtol = ", spelling_.rtol, "\natol = ", spelling_.atol, "\nmax_events = ", event_limit, '\n');
    return {text, names_, spelling_};
}

std::string ScenarioWriter::in_order(std::vector<std::string> parts) const {
    // Not std::shuffle, whose order differs from one library to the next.
    Dice dice(spelling_.shuffle);
    if (spelling_.shuffle != 0)
        for (int i = count(parts) - 1; i > 0; --i) std::swap(parts[i], parts[dice.below(i + 1)]);
    return joined(parts, "");
}

}  // namespace saltus::detail::coupled
