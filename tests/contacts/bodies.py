"""Random rigid bodies in a vertical plane."""

import math
from dataclasses import dataclass

from mechanism import GRAVITY, Contact, Mechanism
from terms import TIME, Term, cos, dot, hypot, sin


@dataclass
class Shape:
    corners: list
    gyration: float  # The moment of inertia of a unit mass.
    radius: float = 0


@dataclass
class Surface:
    """A line through the origin, which may be lifted along its normal and run like a belt."""

    angle: float
    lift: Term | float = 0
    belt: Term | float = 0

    @property
    def normal(self):
        return -math.sin(self.angle), math.cos(self.angle)


def disc(dice):
    radius = dice.between(0.1, 0.4)
    return Shape([(0, 0)], dice.pick([0.4, 0.5, 1]) * radius**2, radius)


def rod(dice):
    half = dice.between(0.2, 0.6)
    return Shape([(-half, 0), (half, 0)], half**2 / 3, dice.pick([0, 0.05]))


def block(dice):
    b, h = dice.between(0.15, 0.5), dice.between(0.15, 0.5)
    return Shape([(-b, -h), (b, -h), (b, h), (-b, h)], (b**2 + h**2) / 3)


def polygon(dice):
    count, size = dice.pick([3, 5, 6]), dice.between(0.2, 0.5)
    angles = [2 * math.pi * (n + dice.around(0.2)) / count for n in range(count)]
    return Shape([(round(size * cos(a), 3), round(size * sin(a), 3)) for a in angles], 0.4 * size**2)


def turned(point, angle):
    return point[0] * cos(angle) - point[1] * sin(angle), point[0] * sin(angle) + point[1] * cos(angle)


def slope(dice):
    return [Surface(dice.pick([0, dice.around(0.6)]))]


def wedge(dice):
    return [Surface(-dice.between(0.2, 0.9)), Surface(dice.between(0.2, 0.9))]


def lowest_height(shape, surfaces, x, angle):
    return max(
        (shape.radius - dot(surface.normal, turned(corner, angle)) - surface.normal[0] * x) / surface.normal[1]
        for surface in surfaces
        for corner in shape.corners
    )


class Body:
    def __init__(self, system, dice, shape, place, speeds):
        mass, n = dice.decades(-0.5, 0.7), len(system.positions) // 3
        self.system, self.shape = system, shape
        self.x, self.u = system.coordinate(f"x{n}", mass, place[0], speeds[0])
        self.y, self.v = system.coordinate(f"y{n}", mass, place[1], speeds[1], weight=mass * GRAVITY)
        self.a, self.w = system.coordinate(f"a{n}", mass * shape.gyration, place[2], speeds[2])

    def meet(self, surface, restitution, friction):
        nx, ny = surface.normal
        for corner in self.shape.corners:
            depth = dot((nx, ny), turned(corner, self.a)) - self.shape.radius
            gap = nx * self.x + ny * self.y + depth - surface.lift
            slip = ny * self.u - nx * self.v - depth * self.w - surface.belt
            self.system.contacts.append(Contact(gap, None, restitution, (slip,) if friction else (), **friction))

    def meet_disc(self, other, restitution, friction):
        dx, dy = self.x - other.x, self.y - other.y
        gap = hypot(dx, dy) - (self.shape.radius + other.shape.radius)
        slip = (dy * (self.u - other.u) - dx * (self.v - other.v)) / hypot(dx, dy)
        slip += self.shape.radius * self.w + other.shape.radius * other.w
        self.system.contacts.append(Contact(gap, None, restitution, (slip,) if friction else (), **friction))


def one_body(dice, surfaces, rough, moving=False):
    """It is thrown, let go on a corner, or laid flat and perhaps shoved."""
    system = Mechanism(stop=2, passive=not rough and not moving)
    shape = dice.pick([disc, rod, block, polygon])(dice)
    x, angle, drop, speeds = dice.around(0.5), dice.around(3), 0, (0, 0, 0)
    if dice.chance(0.6):
        drop, speeds = dice.between(0.02, 0.6), (dice.around(2), dice.around(1), dice.around(4))
    elif dice.chance(0.6):
        angle, shove = surfaces[0].angle, dice.pick([0, dice.around(3)])
        speeds = shove * cos(angle), shove * sin(angle), 0
    body = Body(system, dice, shape, (x, lowest_height(shape, surfaces, x, angle) + drop, angle), speeds)
    restitution = dice.restitution(elastic=not rough or len(surfaces) == 1)
    for surface in surfaces:
        body.meet(surface, restitution, dice.friction() if rough else {})
    return system


def smooth_bodies(dice):
    return one_body(dice, dice.pick([slope, wedge])(dice), rough=False)


def rough_slopes(dice):
    return one_body(dice, slope(dice), rough=True)


def rough_wedges(dice):
    return one_body(dice, wedge(dice), rough=True)


def moving_surfaces(dice):
    surfaces = dice.pick([slope, slope, wedge])(dice)
    for surface in surfaces:
        pace = dice.between(4, 12)
        if dice.chance(0.6):
            surface.lift = round(dice.between(0.3, 1.6) * GRAVITY / pace**2, 3) * (1 - cos(pace * TIME))
        surface.belt = dice.pick([0, dice.around(1.5), dice.between(0.3, 1.5) * sin(dice.between(3, 9) * TIME)])
    return one_body(dice, surfaces, rough=dice.chance(0.8), moving=True)


def heaps(dice):
    """Discs fall into a wedge, and onto one another."""
    rough, surfaces, restitution = dice.chance(0.5), wedge(dice), dice.restitution()
    system, discs, top = Mechanism(stop=1.5, passive=not rough), [], 0
    for _ in range(dice.pick([2, 2, 3])):
        shape, x = disc(dice), dice.around(0.4)
        y = max(lowest_height(shape, surfaces, x, 0), top + shape.radius) + dice.between(0.01, 0.2)
        body, top = Body(system, dice, shape, (x, y, 0), (dice.around(1), 0, dice.around(3))), y + shape.radius
        for surface in surfaces:
            body.meet(surface, restitution, dice.friction(static=0) if rough else {})
        for other in discs:
            body.meet_disc(other, restitution, dice.friction(static=0) if rough else {})
        discs.append(body)
    return system
