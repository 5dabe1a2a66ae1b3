"""Systems that are large enough for the engine to take their events locally."""

from dataclasses import replace

import bodies
import chains
import rubbing
from mechanism import Contact, Mechanism
from terms import renamed

MEMBERS = [bodies.smooth_bodies, bodies.rough_slopes, bodies.rough_wedges, bodies.moving_surfaces]
MEMBERS += [chains.pendulum_chains, chains.columns, chains.skates, rubbing.clutches, rubbing.balls]
LEAST_STATES = 24
LEAST_CONTACTS = 12


def with_suffix(system, suffix, stop):
    def each(terms):
        return [renamed(term, suffix) for term in terms]

    return replace(
        system,
        stop=stop,
        positions=each(system.positions),
        velocities=each(system.velocities),
        start={name + suffix: value for name, value in system.start.items()},
        free=each(system.free),
        potential=renamed(system.potential, suffix),
        contacts=[replace(c, gap=renamed(c.gap, suffix), slips=each(c.slips)) for c in system.contacts],
        joints=each(system.joints),
    )


def crowds(dice):
    """Small systems side by side in one scenario. The stepper takes them one at a time."""
    crowd = Mechanism(stop=1, passive=True)
    while len(crowd.start) < LEAST_STATES or len(crowd.contacts) < LEAST_CONTACTS:
        part = with_suffix(dice.pick(MEMBERS)(dice), f"_{len(crowd.parts)}", crowd.stop)
        before, added = [0] * len(crowd.mass), [0] * len(part.mass)
        crowd.mass = [row + added for row in crowd.mass] + [before + row for row in part.mass]
        for name in "positions", "velocities", "free", "contacts", "joints":
            getattr(crowd, name).extend(getattr(part, name))
        crowd.start |= part.start
        crowd.potential += part.potential
        crowd.passive &= part.passive
        crowd.parts.append(part)
    return crowd


def long_columns(dice):
    """Plastic or nearly elastic: between those, the stepper would try thousands of combinations too often."""
    system = chains.column(dice, [dice.pick([0, 0, 0.95, 1])] * LEAST_CONTACTS)
    system.stop = 0.8
    return system


def long_chains(dice):
    system, points, restitution = chains.hanging_chain(dice, dice.pick([6, 7, 8]), swing=1.2, ropes=0.2)
    system.stop = 1
    for axis, side in (0, dice.pick([-1, 1])), (1, 1):
        wall = min(side * system.start[point[axis].head] for point in points) - dice.between(0.02, 0.2)
        system.contacts += [Contact(side * point[axis] - wall, restitution=restitution) for point in points[-3:]]
    return system
