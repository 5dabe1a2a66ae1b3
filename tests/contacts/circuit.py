"""A circuit in nodal form, and its scenario. A node is the term for its voltage, and 0 is the ground."""

from collections import defaultdict

from terms import Term


class Circuit:
    def __init__(self, stop):
        self.stop = stop
        self.start = {}
        self.capacitors, self.coils, self.nodes = {}, {}, []
        self.diodes = {}  # The reverse voltage, by the current.
        self.inflow = defaultdict(int)
        self.stored = 0
        self.passive = False

    def state(self, stem, size, start):
        state = Term(f"{stem}{len(self.start)}")
        self.start[state.head] = start
        self.stored += size / 2 * state * state
        return state

    def node(self):
        self.nodes.append(Term(f"n{len(self.nodes)}"))
        return self.nodes[-1]

    def capacitor(self, capacitance, start=0):
        """A node with a capacitor to the ground."""
        voltage = self.state("v", capacitance, start)
        self.capacitors[voltage] = capacitance
        return voltage

    def carry(self, a, b, current):
        self.inflow[a] -= current
        self.inflow[b] += current

    def resistor(self, a, b, resistance, source=0):
        self.carry(a, b, (a - b + source) / resistance)

    def coil(self, a, b, inductance, resistance=0, source=0, start=0):
        current = self.state("i", inductance, start)
        self.coils[current] = (a - b + source - resistance * current) / inductance
        self.carry(a, b, current)

    def diode(self, anode, cathode, drop=0):
        current = Term(f"d{len(self.diodes)}")
        self.diodes[current] = cathode - anode + drop
        self.carry(anode, cathode, current)

    def flows(self):
        return {voltage: self.inflow[voltage] / size for voltage, size in self.capacitors.items()} | self.coils

    def scenario(self):
        lines = ["[states]", *(f"{name} = {value}" for name, value in self.start.items())]
        lines += ["[flow]", *(f'{state} = "{flow}"' for state, flow in self.flows().items()), "[algebraic]"]
        lines += [f'{node} = {{ guess = 0, zero = "{self.inflow[node]}" }}' for node in self.nodes]
        lines += [f'{current} = {{ guess = 0, complements = "{other}" }}' for current, other in self.diodes.items()]
        return "\n".join(lines)
