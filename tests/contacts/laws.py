"""What must hold in every row of a run. Each function yields the faults that it finds."""

import numpy as np
from runs import GATHERED


def gaps_stay_open(system, run):
    for n, contact in enumerate(system.contacts):
        if contact.gap is not None:
            allowed = run.tolerance(contact.gap, system.positions)
            yield from run.exceeds(f"c{n} is entered", -run[contact.gap], allowed)


def joints_hold(system, run):
    states = system.positions + system.velocities
    for n, zero in enumerate(system.joints):
        for what, term in ("is broken", zero), ("moves", system.joint_rate(zero)):
            yield from run.exceeds(f"j{n} {what}", abs(run[term]), run.tolerance(term, states))


def frictions(run, n, contact):
    return np.array([run[f"friction{n}_{k}"] for k in range(len(contact.slips))])


def force_tolerance(system, run):
    # The loads can all pass through zero together, so their size is the largest that they reach.
    loads = sum(abs(run[row[n]] * run[system.free[n]]) for n, row in enumerate(system.mass)).max()
    return run.atol + run.rtol * (loads + sum(abs(run[f"normal{n}"]) for n in range(len(system.contacts))))


def forces_stay_in_their_cones(system, run):
    allowed, states = force_tolerance(system, run), system.positions + system.velocities
    for n, contact in enumerate(system.contacts):
        normal = run[f"normal{n}"]
        yield from run.exceeds(f"c{n} pulls", -normal, allowed)
        if contact.gap is None:
            yield from run.exceeds(f"c{n} is not pressed as given", abs(normal - run[contact.normal]), allowed)
        else:
            apart = run[contact.gap] > run.tolerance(contact.gap, states)
            yield from run.exceeds(f"c{n} pushes from afar", normal, 0, apart)
        if not contact.slips:
            continue
        friction, slip = frictions(run, n, contact), np.array([run[term] for term in contact.slips])
        excess = np.linalg.norm(friction, axis=0) - contact.static_friction * normal
        yield from run.exceeds(f"c{n} leaves its cone", excess, allowed)
        speed, doubt = np.linalg.norm(slip, axis=0), sum(run.tolerance(term, states) for term in contact.slips)
        slides, limit = (speed > GATHERED * doubt) & run.between_events(), contact.friction * normal
        error = abs(np.linalg.norm(friction, axis=0) - limit)
        yield from run.exceeds(f"c{n} slides with the wrong friction", error, GATHERED * allowed, slides)
        # A direction is known only as well as the slip is, so the measure is the slip that is not against the friction.
        against = -friction / np.maximum(np.linalg.norm(friction, axis=0), run.atol)
        astray = np.linalg.norm(slip - speed * against, axis=0)
        yield from run.exceeds(f"c{n} slips astray", astray, GATHERED * doubt, slides & (limit > GATHERED * allowed))


def forces_hold_what_is_closed(system, run):
    """The reported forces must be the ones that keep joints and loaded contacts from accelerating."""

    def table(terms):
        return np.column_stack([run[term] for term in terms])

    held = {f"joint{n}": system.joint_rate(zero) for n, zero in enumerate(system.joints)}
    held |= {f"normal{n}": system.rate(c.gap) for n, c in enumerate(system.contacts) if c.gap is not None}
    slips = {f"friction{n}_{k}": slip for n, c in enumerate(system.contacts) for k, slip in enumerate(c.slips)}
    force = sum(table(system.slopes(rate)) * run[name][:, None] for name, rate in (held | slips).items())
    mass = np.stack([table(row) for row in system.mass], axis=1)
    free, added = table(system.free), np.linalg.solve(mass, force[:, :, None])[:, :, 0]
    allowed = GATHERED * (run.atol + run.rtol * (abs(free) + abs(added)).sum(axis=1))
    for name, rate in held.items():
        acceleration = (table(system.slopes(rate)) * (free + added)).sum(axis=1) + run[system.rate(rate)]
        loaded = (run[name] != 0) & run.between_events()
        yield from run.exceeds(f"{name} misses the acceleration", abs(acceleration), allowed, loaded)


def never_grows(run, energy, states):
    gain = run[energy] - np.minimum.accumulate(run[energy])
    yield from run.exceeds("the energy grows", gain, GATHERED * run.tolerance(energy, states).max())


def of_mechanism(system, run):
    for law in gaps_stay_open, joints_hold, forces_stay_in_their_cones, forces_hold_what_is_closed:
        yield from law(system, run)
    if system.passive:
        yield from never_grows(run, system.energy(), system.positions + system.velocities)


def of_circuit(circuit, run):
    states = list(circuit.flows())
    # A side that is zero has no size of its own, so the circuit's largest value stands in.
    allowed = run.atol + run.rtol * max(abs(run[x]).max() for x in [*states, *circuit.diodes, *circuit.diodes.values()])
    for current, reverse in circuit.diodes.items():
        yield from run.exceeds(f"{current} conducts backward", -run[current], allowed)
        yield from run.exceeds(f"{current} blocks forward", -run[reverse], allowed)
        yield from run.exceeds(
            f"{current} neither conducts nor blocks", np.minimum(run[current], run[reverse]), allowed
        )
    for node in circuit.nodes:
        inflow = circuit.inflow[node]
        slack = allowed + run.tolerance(inflow, [*states, *circuit.nodes, *circuit.diodes])
        yield from run.exceeds(f"the currents into {node} miss zero", abs(run[inflow]), slack)
    if circuit.passive:
        yield from never_grows(run, circuit.stored, states)
