#include "tests/coupled/random_circuits.hpp"

#include <algorithm>
#include <numbers>

#include "tests/coupled/random_systems.hpp"

namespace saltus::detail::coupled {

namespace {

/// One to three periods of the sources. The time-stepper's error grows with it.
constexpr double circuit_span = 6;

class CircuitDraw {
public:
    explicit CircuitDraw(Dice& dice) : dice_(dice) {
        circuit_.linear.frequency = decimal(dice, 1, 3);
        circuit_.linear.stop = circuit_span;
        draw_diode_type();
    }

    Circuit draw() {
        switch (dice_.below(6)) {
            case 0: single_phase_bridge(); break;
            case 1: three_phase_bridge(); break;
            case 2: clipper(); break;
            default: graph();
        }
        if (one_in(2))
            for (const int i : circuit_.state_indices()) circuit_.linear.states[i].initial = decimal(dice_, -1, 1);
        return circuit_;
    }

private:
    bool one_in(int draws) { return dice_.below(draws) == 0; }
    double part_value() { return decimal(dice_, 0.3, 2); }

    void draw_diode_type() {
        type_.on_conductance = std::pow(10, 1 + dice_.below(5));
        type_.off_conductance = 1 / std::pow(10, 2 + dice_.below(6));
        drop_ = one_in(3) ? decimal(dice_, 0.05, 0.7) : 0;
    }

    /// Equal diodes switch at the same instant, which is the harder case, so most circuits have one type.
    void diode(const Linear& voltage) {
        if (mixed_types_) draw_diode_type();
        circuit_.diodes.push_back({voltage - drop_ * term(constant), type_.on_conductance, type_.off_conductance});
    }

    void resistor(const Linear& voltage) { circuit_.add_resistor(voltage, part_value()); }

    void coil(const Linear& voltage) {
        const double inductance = decimal(dice_, 0.1, 1);
        circuit_.add_coil(voltage, inductance, decimal(dice_, 0.1, 1));
    }

    Linear capacitor() { return circuit_.add_capacitor(part_value()); }

    /// It starts at zero, so that from rest each diode without a drop is on its corner.
    Linear source() { return decimal(dice_, 1, 3) * term(sine); }

    /// A node that a source feeds through a coil or a resistor.
    Linear fed_node(const Linear& supply, bool inductive) {
        const Linear node = circuit_.add_node();
        if (inductive) coil(supply - node);
        else resistor(supply - node);
        return node;
    }

    /// The load floats: while the bridge blocks, only leakage sets its voltage to ground.
    void bridge(const std::vector<Linear>& phases, bool smoothed) {
        const Linear minus = circuit_.add_node();
        const Linear plus = smoothed ? minus + capacitor() : circuit_.add_node();
        if (smoothed) resistor(plus - minus);
        else coil(plus - minus);
        for (const Linear& phase : phases) {
            diode(phase - plus);
            diode(minus - phase);
        }
    }

    void single_phase_bridge() {
        const Linear supply = source();
        const Linear live = one_in(4) ? supply : fed_node(supply, one_in(2));
        bridge({live, Linear{}}, !one_in(3));
    }

    void three_phase_bridge() {
        const double amplitude = decimal(dice_, 1, 3);
        const bool inductive = one_in(2);
        const Linear shared = -0.5 * term(sine);
        const Linear apart = std::numbers::sqrt3 / 2 * term(cosine);
        std::vector<Linear> phases{term(sine), shared - apart, shared + apart};
        for (Linear& phase : phases) phase = fed_node(amplitude * phase, inductive);
        // Three coils alone would have currents that sum to zero: a constraint on the states, and so of index 2.
        if (inductive) resistor(phases.front());
        // With a coil in each phase, there is no room for the variables of a coil as the load.
        bridge(phases, inductive || one_in(2));
    }

    /// One or two diodes in series each way, with a filter behind them.
    void clipper() {
        const Linear supply = source();
        const Linear clipped = fed_node(supply, one_in(3));
        for (const double direction : {1, -1}) {
            Linear last = clipped;
            if (one_in(2)) {
                last = circuit_.add_node();
                diode(direction * (clipped - last));
            }
            const double threshold = one_in(2) ? 0 : decimal(dice_, 0.1, 0.8);
            diode(direction * last - threshold * term(constant));
        }
        resistor(clipped - capacitor());
    }

    /// The voltage between this node and another one, in either direction.
    Linear branch_at(const std::vector<Linear>& nodes, int node) {
        int other = node;
        while (other == node) other = dice_.below(count(nodes));
        return one_in(2) ? nodes[node] - nodes[other] : nodes[other] - nodes[node];
    }

    void graph() {
        constexpr int supply = 1;
        const int diodes = 2 + dice_.below(5);
        std::vector<Linear> nodes{Linear{}, source()};
        std::vector<int> unknowns(1 + dice_.below(4));
        for (int& node : unknowns) {
            node = count(nodes);
            nodes.push_back(circuit_.add_node());
            if (count(circuit_.diodes) < diodes && one_in(2)) diode(branch_at(nodes, node));
            else resistor(branch_at(nodes, node));
        }
        const auto branch_at_unknown = [&] { return branch_at(nodes, unknowns[dice_.below(count(unknowns))]); };
        const int capacitors = dice_.below(3);
        for (int k = 0; k < capacitors; ++k) {
            const Linear base = one_in(2) ? Linear{} : nodes[dice_.below(count(nodes))];
            nodes.push_back(base + capacitor());
            resistor(branch_at(nodes, count(nodes) - 1));
        }
        for (int coils = std::max(dice_.below(3), 1 - capacitors); coils > 0; --coils) coil(branch_at_unknown());
        resistor(nodes[supply] - nodes[unknowns.front()]);
        // Without a way back to ground, every node may just follow the source, with each diode on its corner for good.
        if (!one_in(4)) resistor(nodes[unknowns.back()]);
        while (count(circuit_.diodes) < diodes) diode(branch_at_unknown());
    }

    Dice& dice_;
    bool mixed_types_ = one_in(4);
    Circuit circuit_;
    Diode type_{};
    double drop_ = 0;
};

}  // namespace

Circuit random_circuit(Dice& dice) { return CircuitDraw(dice).draw(); }

}  // namespace saltus::detail::coupled
