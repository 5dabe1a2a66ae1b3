"""Random networks of ideal diodes. None shorts a source, or needs a jump in a state."""

import math

from circuit import Circuit
from terms import TIME, sin

STOP = 6


def size(dice):
    return dice.decades(-0.7, 0.3)


def source(dice):
    return dice.between(0.5, 3) * sin(dice.between(1, 5) * TIME + dice.pick([0, dice.around(3)]))


def network(dice, bare, driven=True):
    """A share of the nodes are bare: no resistor or capacitor ties them to the ground."""
    circuit, charged = Circuit(STOP), not driven or dice.chance(0.5)
    circuit.passive = not driven
    levels = {0: 0}  # Voltages at which every diode blocks at the start.
    for n in range(dice.pick([2, 3, 4])):
        level = dice.around(2) if charged else 0
        node = circuit.capacitor(size(dice), level) if n == 0 or dice.chance(0.4) else circuit.node()
        if not dice.chance(bare):
            circuit.resistor(node, 0, dice.decades(-0.3, 1))
        other = dice.pick(list(levels))
        emf = source(dice) if driven and (n == 0 or dice.chance(0.4)) else 0
        if dice.chance(0.7):
            circuit.coil(other, node, size(dice), dice.pick([0, size(dice)]), emf)
        else:
            circuit.resistor(other, node, size(dice), emf)
        levels[node] = level
    for _ in range(dice.pick([1, 2, 3, 4, 5])):
        a = dice.pick(list(levels))
        b = dice.pick([node for node in levels if node is not a])
        circuit.diode(*sorted([a, b], key=levels.get), drop=dice.pick([0, 0, dice.between(0.1, 0.7)]))
    return circuit


def leaky_networks(dice):
    return network(dice, bare=0)


def bare_networks(dice):
    return network(dice, bare=0.7)


def ringing_networks(dice):
    return network(dice, bare=0.7, driven=False)


def load(dice, circuit):
    """The node that a rectifier feeds: a capacitor, a coil, or one behind the other."""
    kind = dice.pick(["capacitor", "coil", "filter"])
    if kind == "coil":
        node = circuit.node()
        circuit.coil(node, 0, size(dice), size(dice), source=-dice.pick([0, dice.between(0.1, 1)]))
        return node
    node = tank = circuit.capacitor(size(dice), dice.pick([0, dice.between(0, 3)]))
    circuit.resistor(tank, 0, dice.decades(0, 1.3))
    if kind == "filter":
        node = circuit.node()
        circuit.coil(node, tank, size(dice))
    return node


def bridges(dice):
    """Of one phase or three. The source floats while all the diodes block."""
    circuit = Circuit(STOP)
    top, legs = load(dice, circuit), [circuit.node() for _ in range(dice.pick([2, 2, 3]))]
    drop = dice.pick([0, 0, 0.2])
    for leg in legs:
        circuit.diode(leg, top, drop)
        circuit.diode(0, leg, drop)
    if len(legs) == 3:
        star, peak, pace = circuit.node(), dice.between(1, 3), dice.between(1, 4)
        lines = [(star, leg, peak * sin(pace * TIME + 2 * math.pi * n / 3)) for n, leg in enumerate(legs)]
    else:
        lines = [(*legs, source(dice))]
    inductive = dice.chance(0.7)
    for a, b, emf in lines:
        if inductive:
            circuit.coil(a, b, dice.decades(-1.5, 0), dice.pick([0, size(dice)]), emf)
        else:
            circuit.resistor(a, b, size(dice), emf)
    return circuit


def peak_detectors(dice):
    """Ideal sources charge capacitors straight through diodes, so the currents follow the sources' slopes."""
    circuit, tanks = Circuit(STOP), []
    feeds = [dice.between(0.5, 3) * sin(dice.between(1, 5) * TIME) for _ in range(dice.pick([1, 2]))]
    for _ in range(dice.pick([1, 2, 3])):
        tank = circuit.capacitor(size(dice))
        for feed in feeds if not tanks else [dice.pick(feeds + tanks)]:
            circuit.diode(feed, tank, dice.pick([0, 0, 0.3]))
        if dice.chance(0.4):
            circuit.coil(tank, 0, size(dice), size(dice))
        elif dice.chance(0.8):
            circuit.resistor(tank, 0, dice.decades(0, 1))
        tanks.append(tank)
    return circuit
