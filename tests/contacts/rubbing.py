"""Random clutches, and things that slide about on a plane."""

import math

from bodies import turned
from mechanism import GRAVITY, Contact, Mechanism
from terms import TIME, cos, least, sin


def wave(dice, size):
    return dice.around(size) * sin(dice.between(1, 6) * TIME + dice.around(3))


def clutches(dice):
    """Shafts in a row, with gears and brakes. Clutches may close a loop, and so repeat one another."""
    system, shafts, at_rest = Mechanism(stop=3), [], dice.chance(0.3)
    for n in range(dice.pick([2, 3, 4])):
        angle, speed = system.coordinate(f"a{n}", dice.decades(-0.5, 0.5), 0, 0 if at_rest else dice.around(3))
        system.push(angle, wave(dice, 5) - dice.pick([0, dice.between(1, 8)]) * angle)
        shafts.append(speed)
    slips = [a - dice.pick([1, 1, dice.between(0.5, 2)]) * b for a, b in zip(shafts, shafts[1:], strict=False)]
    slips += [dice.pick([*shafts, shafts[0] - shafts[-1]]) for _ in range(dice.pick([0, 1, 2]))]
    static = dice.pick([0, 0.7])
    for slip in slips:
        force = dice.between(2, 12)
        normal = dice.pick([force, force * least(TIME, 1), force + wave(dice, force)])
        system.contacts.append(Contact(normal=normal, slips=(slip,), **dice.friction(static)))
    return system


def slider(dice, system, mass, pull):
    """The velocities of a mass on a plane, which is tilted or shaken."""
    at_rest, shaken, velocities = dice.chance(0.3), dice.chance(0.6), []
    for name in "xy":
        position, velocity = system.coordinate(name, mass, 0, 0 if at_rest else dice.around(2))
        system.push(position, mass * (wave(dice, 1.5 * pull) if shaken else dice.around(pull)))
        velocities.append(velocity)
    return velocities


def pucks(dice):
    """On a fixed plane, a belt or a turntable."""
    system, mass, friction = Mechanism(stop=3), dice.decades(-0.5, 0.5), dice.friction()
    u, v = slider(dice, system, mass, friction["friction"] * GRAVITY)
    (x, y), spin = system.positions, dice.around(1.5)
    slips = dice.pick([(u, v), (u, v), (u - dice.around(1), v), (u + spin * y, v - spin * (x + 0.5))])
    system.contacts.append(Contact(normal=mass * GRAVITY, slips=slips, **friction))
    return system


def balls(dice):
    """A spinning ball bounces, skids and rolls in three dimensions."""
    system, mass, radius = Mechanism(stop=2), dice.decades(-0.5, 0.5), dice.between(0.1, 0.4)
    u, v = slider(dice, system, mass, 4)
    z, _ = system.coordinate("z", mass, dice.pick([0, dice.between(0.05, 0.8)]), weight=mass * GRAVITY)
    p, q = (system.coordinate(name, 0.4 * mass * radius**2, 0, dice.around(8))[1] for name in "ab")
    system.contacts.append(Contact(z, None, dice.restitution(), (u - radius * q, v + radius * p), **dice.friction()))
    return system


def tables(dice):
    """It slides and spins on legs that share its weight, and may pivot on one."""
    system, mass, legs = Mechanism(stop=2), dice.decades(-0.5, 0.5), dice.pick([2, 3, 4])
    u, v = slider(dice, system, mass, 3)
    a, w = system.coordinate("a", mass * dice.between(0.1, 0.3), 0, dice.pick([0, dice.around(6)]))
    system.push(a, dice.pick([0, mass * wave(dice, 2)]))
    for n in range(legs):
        bearing, reach = 2 * math.pi * (n + dice.around(0.2)) / legs, dice.between(0.3, 0.7)
        x, y = turned((round(reach * cos(bearing), 3), round(reach * sin(bearing), 3)), a)
        normal = mass * GRAVITY / legs
        system.contacts.append(Contact(normal=normal, slips=(u - w * y, v + w * x), **dice.friction(static=0)))
    return system
