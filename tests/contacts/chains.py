"""Random chains: pendulums with joints and stops, columns of beads, and skates."""

from mechanism import GRAVITY, Contact, Mechanism
from terms import TIME, cos, hypot, sin


def hanging_chain(dice, links, swing, ropes=0):
    """Point masses in Cartesian coordinates. A share of the links are ropes, which can go slack."""
    system, restitution = Mechanism(stop=2, passive=True), dice.restitution()
    points, x0, y0 = [(0, 0)], 0, 0
    for n in range(links):
        length, angle, mass = dice.between(0.4, 1), dice.around(swing), dice.decades(-0.5, 0.5)
        x0, y0 = x0 + length * sin(angle), y0 - length * cos(angle)
        x, _ = system.coordinate(f"x{n}", mass, x0)
        y, _ = system.coordinate(f"y{n}", mass, y0, weight=mass * GRAVITY)
        distance = hypot(x - points[-1][0], y - points[-1][1])
        if dice.chance(ropes):
            system.contacts.append(Contact(length - distance, restitution=restitution))
        else:
            system.joints.append(dice.pick([distance - length, distance * distance - length**2]))
        points.append((x, y))
    return system, points[1:], restitution


def pendulum_chains(dice):
    """They swing against a wall and a floor."""
    system, points, restitution = hanging_chain(dice, dice.pick([1, 2, 3, 4]), swing=2, ropes=dice.pick([0, 0.5]))
    xs, ys = ([system.start[point[axis].head] for point in points] for axis in range(2))
    side = 1 if xs[-1] > 0 else -1
    wall = min(0.1, *(side * x for x in xs)) - dice.between(0.02, 0.3)
    floor = min(ys) - dice.between(0.05, 0.5)
    rough, has_floor = dice.chance(0.3), dice.chance(0.5)
    system.passive = not rough
    for x, y in points:
        system.contacts.append(Contact(side * x - wall, restitution=restitution))
        if has_floor:
            friction = {"slips": (system.rate(x),), **dice.friction(static=0)} if rough else {}
            system.contacts.append(Contact(y - floor, restitution=restitution, **friction))
    return system


def knees(dice):
    """A double pendulum in its angles, so that the mass matrix varies. Both hinges have stops."""
    system, restitution = Mechanism(stop=3, passive=True), dice.restitution()
    hip, bend, m = dice.between(0.3, 1.5), dice.between(0, 0.8), dice.decades(-0.5, 0.5)
    a, p = system.coordinate("a", 1, hip, dice.around(2))
    b, q = system.coordinate("b", 1, bend, dice.around(2))
    m11, m12 = 1 + 2 * m + 2 * m * cos(b), m + m * cos(b)
    r1 = m * sin(b) * (2 * p * q + q * q) - GRAVITY * ((1 + m) * sin(a) + m * sin(a + b))
    r2 = -m * sin(b) * p * p - GRAVITY * m * sin(a + b)
    determinant = m * m11 - m12 * m12
    system.mass = [[m11, m12], [m12, m]]
    system.free = [(m * r1 - m12 * r2) / determinant, (m11 * r2 - m12 * r1) / determinant]
    system.potential = -GRAVITY * ((1 + m) * cos(a) + m * cos(a + b))
    gaps = b, bend + dice.between(0.05, 1) - b, a - dice.between(-1, 0.25)
    system.contacts = [Contact(gap, restitution=restitution) for gap in gaps]
    return system


def column(dice, restitutions):
    """Beads fall on a floor that may shake. Some of them touch from the start."""
    shakes = dice.chance(0.3)
    system, height = Mechanism(stop=1.5, passive=len(set(restitutions)) == 1 and not shakes), 0
    below = dice.between(0.02, 0.15) * (1 - cos(dice.between(6, 12) * TIME)) if shakes else 0
    for n, restitution in enumerate(restitutions):
        mass, touches, size = dice.decades(-0.5, 0.5), dice.chance(0.3), 0.125 if n else 0
        height += size + (0 if touches else dice.between(0.02, 0.4))
        y, _ = system.coordinate(f"y{n}", mass, height, weight=mass * GRAVITY)
        system.contacts.append(Contact(y - below - size, restitution=restitution))
        below = y
    return system


def columns(dice):
    count = dice.pick([2, 3, 4, 5, 6])
    if dice.chance(0.7):
        return column(dice, [dice.restitution()] * count)
    return column(dice, [dice.restitution(elastic=False) for _ in range(count)])


def skates(dice):
    """A blade, ahead of the centre of mass, cannot move sideways. The slope ends at a fence."""
    system, mass = Mechanism(stop=3, passive=True), dice.decades(-0.5, 0.5)
    heading, speed, spin, ahead = dice.around(3), dice.around(2), dice.around(3), dice.pick([0, dice.around(0.4)])
    _, u = system.coordinate("x", mass, 0, speed * cos(heading) + ahead * spin * sin(heading))
    y, v = system.coordinate("y", mass, 0, speed * sin(heading) - ahead * spin * cos(heading), weight=3 * mass)
    a, w = system.coordinate("a", mass * dice.between(0.05, 0.3), heading, spin)
    system.joints.append(v * cos(a) - u * sin(a) + ahead * w)
    nose = y + dice.between(0.1, 0.3) * sin(a)
    system.contacts.append(Contact(nose + dice.between(0.35, 1), restitution=dice.restitution()))
    return system
