#include "tests/coupled/circuit.hpp"

#include <stdexcept>

#include "hybrid/support/message.hpp"

namespace saltus::detail::coupled {

Linear Circuit::add_node() { return add_variable('v', 0); }

Linear Circuit::add_capacitor(double capacitance) { return add_variable('u', capacitance); }

void Circuit::add_resistor(const Linear& voltage, double conductance) { draw_current(voltage, conductance * voltage); }

void Circuit::add_coil(const Linear& voltage, double inductance, double resistance) {
    const Linear current = add_variable('i', inductance);
    linear.states.back().flow = voltage - resistance * current;
    draw_current(voltage, current);
}

std::vector<int> Circuit::state_indices() const {
    std::vector<int> found;
    for (int i = 0; i < count(linear.states); ++i)
        if (linear.states[i].inertia != 0) found.push_back(i);
    return found;
}

Linear Circuit::add_variable(char letter, double inertia) {
    const int index = count(linear.states);
    if (index == max_states) throw std::length_error("the circuit has too many variables");
    linear.states.push_back({.name = concat(letter, index + 1), .inertia = inertia});
    return term(index);
}

void Circuit::draw_current(const Linear& voltage, const Linear& current) {
    for (int i = 0; i < count(linear.states); ++i) linear.states[i].flow -= voltage.of[i] * current;
}

}  // namespace saltus::detail::coupled
