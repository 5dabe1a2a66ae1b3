#include "engine/fmi/interface.hpp"

#include <unordered_set>

#include "hybrid/support/message.hpp"

namespace saltus::detail {

Interface::Interface(const Compiled& compiled) : token(concat("saltus-", compiled.model->fingerprint)) {
    const Spec& spec = compiled.document->spec;
    const Structure& model = *compiled.model;
    if (model.unknowns > 0) refusal = "it has algebraic unknowns, and an importer integrates states alone";
    if (!model.delays.empty()) refusal = "it has delays, and an importer's steps leave no history to read";

    // What is written in terms of parameters must follow them, so it has no start value of its own.
    std::unordered_set<std::string> derived;
    for (const auto* entries : {&spec.parameters, &spec.states})
        for (const Entry& entry : *entries)
            for (const Token& part : entry.formula.tokens)
                if (part.kind == Token::Kind::name && part.text != "pi") derived.insert(entry.name.text);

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
        ports.push_back({variable.name, Port::Kind::variable, i, has_start, has_start ? store[variable.index] : 0});
    }
    for (int a = 0; a < count(model.automata); ++a)
        if (!model.automata[a].modes.empty()) ports.push_back({model.automata[a].name + ".mode", Port::Kind::mode, a});
    if (!refusal.empty()) return;
    for (int i = 0; i < model.states; ++i)
        ports.push_back({concat("der(", model.y_names[i], ')'), Port::Kind::derivative, i});
    for (int j = 0; j < count(model.surfaces); ++j)
        ports.push_back({concat("indicator(", j + 1, ')'), Port::Kind::indicator, j});
}

std::string data_resource(std::size_t input) { return concat("input_", input + 1, ".csv"); }

}  // namespace saltus::detail
