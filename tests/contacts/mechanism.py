"""A mechanical system, and its scenario."""

import json
from dataclasses import dataclass, field

from terms import TIME, Term, dot, slope

GRAVITY = 9.81


@dataclass
class Contact:
    gap: Term | None = None
    normal: Term | float | None = None
    restitution: float = 0
    slips: tuple = ()
    friction: float = 0
    static_friction: float = 0


@dataclass
class Mechanism:
    stop: float
    positions: list = field(default_factory=list)
    velocities: list = field(default_factory=list)
    start: dict = field(default_factory=dict)
    free: list = field(default_factory=list)  # The accelerations without contacts or joints.
    mass: list = field(default_factory=list)
    potential: Term | float = 0
    contacts: list = field(default_factory=list)
    joints: list = field(default_factory=list)
    passive: bool = False  # Nothing can add energy.
    parts: list = field(default_factory=list)  # If it is several systems that do not meet.

    def coordinate(self, name, mass, position, velocity=0, weight=0):
        q, v = Term(name), Term(f"d{name}")
        self.mass = [[*row, 0] for row in self.mass] + [[0] * len(self.mass) + [mass]]
        self.positions.append(q)
        self.velocities.append(v)
        self.start |= {q.head: position, v.head: velocity}
        self.free.append(-weight / mass)
        self.potential += weight * q
        return q, v

    def push(self, position, force):
        n = self.positions.index(position)
        self.free[n] += force / self.mass[n][n]

    def rate(self, term):
        """The derivative in time, with the velocities held."""
        return dot([slope(term, q) for q in self.positions], self.velocities) + slope(term, TIME)

    def slopes(self, rate):
        return [slope(rate, v) for v in self.velocities]

    def joint_rate(self, zero):
        rolls = any(entry != 0 for entry in self.slopes(zero))
        return zero if rolls else self.rate(zero)

    def energy(self):
        return 0.5 * dot([dot(row, self.velocities) for row in self.mass], self.velocities) + self.potential

    def scenario(self):
        flow = zip(self.positions + self.velocities, self.velocities + self.free, strict=True)
        lines = ["[states]", *(f"{name} = {value}" for name, value in self.start.items())]
        lines += ["[flow]", *(f'{name} = "{rate}"' for name, rate in flow)]
        lines += ["[[inertia]]", f"of = {written(self.velocities)}", f"mass = {written(self.mass)}"]
        forces = ["[define]"]
        for n, contact in enumerate(self.contacts):
            lines += ["[[contacts]]", f'name = "c{n}"']
            if contact.gap is None:
                lines.append(f'normal = "{contact.normal}"')
            else:
                lines += [f'gap = "{contact.gap}"', f"restitution = {contact.restitution}"]
            forces.append(f'normal{n} = "c{n}.force"')
            if contact.slips:
                planar = len(contact.slips) == 2
                lines.append(f"slip = {written(contact.slips if planar else contact.slips[0])}")
                lines += [f"friction = {contact.friction}", f"static_friction = {contact.static_friction}"]
                for k, index in enumerate(["[1]", "[2]"] if planar else [""]):
                    forces.append(f'friction{n}_{k} = "c{n}.friction{index}"')
        for n, zero in enumerate(self.joints):
            lines += ["[[joints]]", f'name = "j{n}"', f'zero = "{zero}"']
            forces.append(f'joint{n} = "j{n}.force"')
        return "\n".join(lines + forces)


def written(terms):
    return json.dumps(terms, default=str)
