#include "engine/fmi/interface.hpp"

#include "hybrid/support/message.hpp"

namespace saltus::detail {

Interface::Interface(const Compiled& compiled) : token(concat("saltus-", compiled.model->fingerprint)) {
    const std::set<std::string>& derived = compiled.derived;
    const Structure& model = *compiled.model;
    if (model.is_backward) throw Error("an FMU's time goes forward, so its stop cannot be before its start");
    if (model.unknowns > 0) refusal = "it has algebraic unknowns, and an importer integrates states alone";
    if (!model.constraints.empty())
        refusal = "it has contacts, joints or ideal diodes, and an importer would let them drift";
    if (!model.delays.empty()) refusal = "it has delays, and an importer's steps leave no history to read";

    ports.push_back({"t", Port::Kind::time});
    for (int k = 0; k < count(compiled.parameters); ++k) {
        const auto& [name, value] = compiled.parameters[k];
        ports.push_back({name, Port::Kind::parameter, k, !derived.contains(name), value});
    }
    for (int i = 0; i < count(model.variables); ++i) {
        const Variable& variable = model.variables[i];
        const bool has_start = variable.kind == Variable::Kind::input ||
                               (variable.kind == Variable::Kind::state && !derived.contains(variable.name));
        const Vector& store = variable.store == Variable::Store::y ? model.initial.y : model.initial.held;
        ports.push_back({variable.name, Port::Kind::variable, i, has_start,
                         has_start ? variable.scale * store[variable.index] : 0});
    }
    for (int a = 0; a < count(model.automata); ++a)
        if (!model.automata[a].modes.empty()) ports.push_back({model.automata[a].name + ".mode", Port::Kind::mode, a});
    for (int m = 0; m < count(model.measures) && !model.measures[m].is_requirement(); ++m)
        ports.push_back({model.measures[m].name, Port::Kind::measure, m});
    if (!refusal.empty()) return;
    for (int i = 0; i < model.states; ++i)
        ports.push_back({concat("der(", model.y_names[i], ')'), Port::Kind::derivative, i});
    for (int j = 0; j < count(model.surfaces); ++j)
        ports.push_back({concat("indicator(", j + 1, ')'), Port::Kind::indicator, j});
}

std::string file_resource(int file, std::string_view part) { return concat("file_", file + 1, '.', part); }

}  // namespace saltus::detail
