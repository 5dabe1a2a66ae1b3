"""Seeded properties of contacts, joints and ideal diodes. A fault names its scenario file, which is kept."""

import math

import bodies
import chains
import crowds
import laws
import networks
import pytest
import rubbing
import steppers
from dice import Dice, seeds
from runs import METHODS, Run
from second_opinion import Reference

MECHANISMS = [bodies.smooth_bodies, bodies.rough_slopes, bodies.rough_wedges, bodies.moving_surfaces, bodies.heaps]
MECHANISMS += [chains.pendulum_chains, chains.knees, chains.columns, chains.skates]
MECHANISMS += [rubbing.clutches, rubbing.pucks, rubbing.balls, rubbing.tables]
CIRCUITS = [networks.leaky_networks, networks.bare_networks, networks.ringing_networks]
CIRCUITS += [networks.bridges, networks.peak_detectors]
LARGE = [crowds.crowds, crowds.long_columns, crowds.long_chains]
# Only these methods take events locally.
LOCAL_METHODS = ["auto", "taylor"]
USUAL_TRIALS = 8
LARGE_TRIALS = 3
# Of a family's simulated time, the stepper must judge at least this share.
LEAST_COMPARED = 0.6
MOST_EXCUSED = 0.02


@pytest.fixture(scope="module")
def moreau(tmp_path_factory):
    program = steppers.build("moreau", tmp_path_factory.mktemp("stepper"))
    return lambda system: Reference(program, steppers.mechanism_input(system), system.positions)


@pytest.fixture(scope="module")
def implicit_euler(tmp_path_factory):
    program = steppers.build("implicit_euler", tmp_path_factory.mktemp("stepper"))
    return lambda circuit: Reference(program, steppers.circuit_input(circuit), list(circuit.flows()))


def check_family(command, family, broken_laws, reference, trials=USUAL_TRIALS, methods=METHODS):
    faults, excused, shares = [], [], []
    for seed in seeds(trials):
        dice = Dice(family.__name__, seed)
        system = family(dice)
        run = Run(command, dice, system, f"{family.__name__}_{seed}", methods=methods)
        if run.status != 0:
            faults.append(f"{run.file}: status {run.status}: {run.message}")
            continue
        faults += [f"{run.file}: {fault}" for fault in broken_laws(system, run)]
        for part in getattr(system, "parts", None) or [system]:
            verdict = reference(part).judge(run)
            shares.append(verdict.share)
            if verdict.fault:
                (excused if verdict.excused else faults).append(f"{run.file}: {verdict.fault}")
    assert not faults, "\n".join(faults)
    assert len(excused) <= math.ceil(MOST_EXCUSED * len(shares)), "\n".join(excused)
    compared = sum(shares) / len(shares)
    print(f"{family.__name__}: {shares.count(1)} of {len(shares)} compared to the end, {compared:.0%} of the time")
    assert compared >= LEAST_COMPARED


@pytest.mark.parametrize("family", MECHANISMS)
def test_mechanisms_keep_the_laws_and_agree_with_moreau(command, moreau, family):
    check_family(command, family, laws.of_mechanism, moreau)


@pytest.mark.parametrize("family", LARGE)
def test_large_mechanisms_do_so_with_local_events(command, moreau, family):
    check_family(command, family, laws.of_mechanism, moreau, LARGE_TRIALS, LOCAL_METHODS)


@pytest.mark.parametrize("family", CIRCUITS)
def test_circuits_keep_the_laws_and_agree_with_implicit_euler(command, implicit_euler, family):
    check_family(command, family, laws.of_circuit, implicit_euler)


@pytest.mark.parametrize("family", [bodies.rough_slopes, rubbing.clutches, rubbing.tables])
def test_moreau_notices_one_percent_more_friction(command, moreau, family):
    dice = Dice(family.__name__, 0)
    system = family(dice)
    run = Run(command, dice, system, "plain", decades=(-9, -8))
    for contact in system.contacts:
        contact.friction *= 1.01
        contact.static_friction *= 1.01
    assert moreau(system).compare(run).fault


def test_implicit_euler_notices_a_diode_that_drops_a_little_more(command, implicit_euler):
    dice = Dice("bridges", 0)
    circuit = networks.bridges(dice)
    run = Run(command, dice, circuit, "plain", decades=(-9, -8))
    circuit.diodes[next(iter(circuit.diodes))] += 0.01
    assert implicit_euler(circuit).compare(run).fault
