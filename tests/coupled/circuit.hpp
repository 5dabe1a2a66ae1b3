// A circuit in nodal form, as plain data.

#pragma once

#include "tests/coupled/system.hpp"

namespace saltus::detail::coupled {

/// Its current is `bias` times one conductance or the other, so it is continuous and rises with the bias.
struct Diode {
    /// The voltage across it, less its forward drop.
    Linear bias;
    double on_conductance;
    double off_conductance;
};

/// Each voltage is a sum of sources, capacitor voltages and unknowns. A branch's current leaves the equation of each
/// variable in its voltage, with the same coefficient: that is Kirchhoff's law, also for a capacitor that floats.
struct Circuit {
    /// All but the diodes. A variable with no inertia is an unknown node voltage, and its flow is kept at zero.
    System linear{};
    std::vector<Diode> diodes{};

    /// These two return the new variable as a voltage.
    Linear add_node();
    Linear add_capacitor(double capacitance);

    void add_resistor(const Linear& voltage, double conductance);
    void add_coil(const Linear& voltage, double inductance, double resistance);

    /// The variables that are not unknowns.
    std::vector<int> state_indices() const;

private:
    Linear add_variable(char letter, double inertia);
    void draw_current(const Linear& voltage, const Linear& current);
};

}  // namespace saltus::detail::coupled
