#include "tests/coupled/circuit_text.hpp"

#include "hybrid/support/message.hpp"
#include "tests/coupled/linear_text.hpp"
#include "tests/coupled/random_systems.hpp"

namespace saltus::detail::coupled {

namespace {

enum class DiodeForm { resistances, conductances, max_plus_min, larger_current };

DiodeForm random_diode_form(Dice& dice) { return static_cast<DiodeForm>(dice.below(4)); }

std::string diode_law(const Diode& diode, const std::string& v, DiodeForm form) {
    const double on = diode.on_conductance;
    const double off = diode.off_conductance;
    switch (form) {
        case DiodeForm::resistances: return concat("if(", v, " > 0, ", v, " / ", 1 / on, ", ", v, " / ", 1 / off, ')');
        case DiodeForm::conductances: return concat("if(", v, " > 0, ", on, ", ", off, ") * ", v);
        case DiodeForm::max_plus_min: return concat(on, " * max(", v, ", 0) + ", off, " * min(", v, ", 0)");
        case DiodeForm::larger_current: break;
    }
    return concat("max(", on, " * ", v, ", ", off, " * ", v, ')');
}

}  // namespace

Written spell(const Circuit& circuit, const Spelling& spelling, Dice& dice) {
    const std::vector<Variable>& variables = circuit.linear.states;
    std::vector<std::string> names;
    std::vector<Variable> states;
    for (const Variable& variable : variables) {
        names.push_back(variable.name);
        if (variable.inertia != 0) states.push_back(variable);
    }
    ScenarioWriter writer(states, spelling);
    const auto text = [&](const Linear& linear) { return linear_text(linear, names, circuit.linear.frequency); };

    std::vector<std::string> sums(variables.size());
    for (int i = 0; i < count(sums); ++i) sums[i] = text(variables[i].flow);
    const bool mixed_forms = dice.below(3) == 0;
    DiodeForm form = random_diode_form(dice);
    for (int k = 0; k < count(circuit.diodes); ++k) {
        if (mixed_forms) form = random_diode_form(dice);
        const Diode& diode = circuit.diodes[k];
        const std::string bias = writer.named(concat("bias", k + 1), text(diode.bias));
        const std::string current = writer.named(concat("diode", k + 1), diode_law(diode, bias, form));
        for (int i = 0; i < count(sums); ++i) add_product(sums[i], -diode.bias.of[i], current);
    }

    // Guesses of zero lie on the corners, and the others mostly on wrong branches.
    const double guess_range = dice.below(3) == 0 ? 0 : dice.decades(0, 2);
    for (int i = 0, state = 0; i < count(sums); ++i) {
        const double inertia = variables[i].inertia;
        if (inertia == 0) writer.add_unknown(names[i], decimal(dice, -guess_range, guess_range), sums[i]);
        else writer.add_flow(state++, concat('(', sums[i], ") / ", inertia));
    }
    return writer.finish(circuit.linear.stop);
}

}  // namespace saltus::detail::coupled
