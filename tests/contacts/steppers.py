"""Builds and drives the reference time-steppers."""

import os
import subprocess
from pathlib import Path

import numpy as np
from runs import SAMPLES
from terms import TIME, Tape, Term, evaluate, slope

GAP, PRESSED, JOINT = range(3)
NOTES = "crowded", "ambiguous", "unsolved"


def build(name, folder):
    source = Path(__file__).with_name(f"{name}.cpp")
    subprocess.run([os.environ.get("CXX", "c++"), "-std=c++20", "-O2", source, "-o", folder / name], check=True)
    return folder / name


def mechanism_input(system):
    states = system.positions + system.velocities
    tape, mass = Tape([TIME, *states]), [entry for row in system.mass for entry in row]
    words = [len(system.positions), *(system.start[x.head] for x in states), *map(tape.slot, system.free + mass)]
    words += [int(any(isinstance(entry, Term) for entry in mass)), len(system.contacts) + len(system.joints)]

    def rows(*rates):
        return [len(rates), *(tape.slot(term) for rate in rates for term in [rate, *system.slopes(rate)])]

    for contact in system.contacts:
        words += [PRESSED, tape.slot(contact.normal)] if contact.gap is None else [GAP, tape.slot(contact.gap)]
        words += [contact.restitution, contact.friction, contact.static_friction]
        words += rows(system.rate(contact.gap), *contact.slips)
    for zero in system.joints:
        words += [JOINT, 0, 0, 0, 0, *rows(system.joint_rate(zero))]
    return " ".join(map(str, [tape, *words]))


def circuit_input(circuit):
    flows = circuit.flows()
    rows = flows | {node: circuit.inflow[node] for node in circuit.nodes} | circuit.diodes
    tape = Tape([TIME, *rows])  # The variables' slots stay at zero, so the tape gives each row's source.
    words = [len(flows), len(circuit.diodes), len(rows), *(circuit.start[x.head] for x in flows)]
    words += [evaluate(slope(row, x), {"t": np.zeros(1)})[0] for row in rows.values() for x in rows]
    words += map(tape.slot, rows.values())
    return " ".join(map(str, [tape, *words]))


def samples(program, text, stop, steps):
    """A row for each sample, or fewer if the stepper gave up, and the time at which impacts first were crowded."""
    heading = f"{stop / SAMPLES / steps} {SAMPLES} {steps}\n"
    done = subprocess.run(program, input=heading + text, capture_output=True, encoding="utf-8", check=True)
    lines = [line.split() for line in done.stdout.splitlines()]
    crowded = next((float(words[1]) for words in lines if words[0] == "crowded"), np.inf)
    return np.array([words for words in lines if words[0] not in NOTES], dtype=float), crowded
