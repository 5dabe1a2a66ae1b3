#include "tests/coupled/tank_text.hpp"

#include "hybrid/support/message.hpp"
#include "tests/coupled/linear_text.hpp"

namespace saltus::detail::coupled {

namespace {

enum class RootForm { square_root, branches, power, torricelli, unknown };

RootForm random_root_form(Dice& dice) { return static_cast<RootForm>(dice.below(5)); }

/// The flow under the head d, for any form but the unknown.
std::string root_law(const Orifice& orifice, const std::string& d, RootForm form) {
    const double k = orifice.coefficient;
    const std::string size = orifice.one_way ? concat("max(", d, ", 0)") : concat("abs(", d, ')');
    const std::string direction = orifice.one_way ? "" : concat(" * sign(", d, ')');
    if (form == RootForm::branches)
        return concat(k, " * if(", d, " > 0, sqrt(", d, "), ", orifice.one_way ? "0" : concat("-sqrt(-", d, ')'), ')');
    if (form == RootForm::power) return concat(k, " * ", size, "^0.5", direction);
    if (form == RootForm::torricelli)
        return concat(k, " / sqrt(2 * 9.81)", direction, " * sqrt(2 * 9.81 * ", size, ')');
    return concat(k, direction, " * sqrt(", size, ')');
}

/// Adds the flow as the unknown q, and returns what passes the orifice.
std::string add_flow_unknown(ScenarioWriter& writer, const Orifice& orifice, const std::string& q, const std::string& d,
                             Dice& dice) {
    const bool limits_head = orifice.one_way && dice.below(2) == 0;
    const std::string head = limits_head ? concat("max(", d, ", 0)") : d;
    // A guess of zero is where the equation is singular.
    writer.add_unknown(q, dice.below(3) - 1, concat(q, " * abs(", q, ") - ", orifice.coefficient, "^2 * ", head));
    return orifice.one_way && !limits_head ? concat("max(", q, ", 0)") : q;
}

std::vector<Variable> level_states(const TankNetwork& network) {
    std::vector<Variable> states;
    states.reserve(network.tanks.size() + 1);
    for (const Tank& tank : network.tanks) states.push_back({concat('h', count(states) + 1), tank.level, tank.area});
    states.push_back({"collector", 0, network.total_area()});
    return states;
}

}  // namespace

Written spell(const TankNetwork& network, const Spelling& spelling, Dice& dice) {
    const std::vector<Variable> states = level_states(network);
    ScenarioWriter writer(states, spelling);
    std::vector<std::string> sums(states.size());
    add_product(sums[network.fed_tank], network.inflow, "1");
    add_product(sums.back(), -network.inflow, "1");

    const bool mixed_forms = dice.below(3) == 0;
    RootForm form = random_root_form(dice);
    for (int k = 0; k < count(network.orifices); ++k) {
        if (mixed_forms) form = random_root_form(dice);
        const Orifice& orifice = network.orifices[k];
        const bool outlet = orifice.to == to_collector;
        const std::string& upstream = states[orifice.from].name;
        const std::string head =
            outlet ? upstream : writer.named(concat('d', k + 1), concat(upstream, " - ", states[orifice.to].name));
        const std::string name = concat('q', k + 1);
        const std::string flow = form == RootForm::unknown ? add_flow_unknown(writer, orifice, name, head, dice)
                                                           : writer.named(name, root_law(orifice, head, form));
        add_product(sums[orifice.from], -1, flow);
        add_product(outlet ? sums.back() : sums[orifice.to], 1, flow);
    }
    for (int i = 0; i < count(sums); ++i)
        if (!sums[i].empty()) writer.add_flow(i, concat('(', sums[i], ") / ", states[i].inertia));
    return writer.finish(network.settling_time());
}

}  // namespace saltus::detail::coupled
