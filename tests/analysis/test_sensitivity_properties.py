"""Seeded: sensitivities agree with central differences. A fault names its scenario file, which is kept."""

import re
import tomllib
from pathlib import Path

import bodies
import chains
import networks
import pytest
import rubbing
import switched
from dice import Dice, seeds
from differences import Verdict, judge

SCENARIOS = sorted((Path(__file__).resolve().parents[2] / "scenarios").rglob("*.toml"))
METHODS = ["auto", "dopri5", "dop853", "rosenbrock4", "bdf"]
SWITCHED = [switched.rubbing_blocks, switched.belts, switched.sliding_modes, switched.resting_balls]
SWITCHED += [switched.sampled_loops]
MECHANISMS = [bodies.smooth_bodies, bodies.rough_slopes, bodies.rough_wedges, bodies.moving_surfaces]
MECHANISMS += [chains.pendulum_chains, chains.knees, chains.skates, rubbing.clutches, rubbing.pucks, rubbing.balls]
CIRCUITS = [networks.leaky_networks, networks.bare_networks, networks.bridges, networks.peak_detectors]
NAMES_IN_A_TRIAL = 3
# While no diode conducts, no equation fixes these voltages.
LEFT_OPEN = {"ideal_bridge": ("a", "b")}


def require_agreement(verdict, least_share=0.6):
    print(verdict)
    assert not verdict.faults, str(verdict)
    assert verdict.compared > least_share * (verdict.compared + verdict.unsure), str(verdict)


def settable(scenario):
    """The numbers among its parameters and states, each with its size. Each `n` here is the size of an array."""
    numbers = scenario.get("parameters", {}) | scenario.get("states", {})
    return {
        name: (value, abs(value) or 1)
        for name, value in numbers.items()
        if type(value) in (int, float) and name.isidentifier() and name != "n"
    }


@pytest.mark.parametrize("file", SCENARIOS, ids=lambda file: file.stem)
def test_every_scenario(command, file):
    scenario = tomllib.loads(file.read_text(encoding="utf-8"))
    names = settable(scenario)
    if "delay(" in file.read_text(encoding="utf-8"):
        assert "delays" in command("run", file, "--sensitivity", next(iter(names)), status=2).stderr
        return
    start = scenario["run"].get("start", 0)
    span = command.summary(file, status=3 if file.stem == "two_tanks" else 0)["t"] - start
    verdict = Verdict()
    for seed in seeds(3):
        dice = Dice(file.stem, seed)
        chosen = {name: names[name] for name in (dice.pick(list(names)) for _ in range(NAMES_IN_A_TRIAL))}
        # Most of the runs are short, since chaos leaves the differences nothing to say.
        stop = start + span * dice.decades(-1.5 + 0.5 * (seed % 3), -1 + 0.5 * (seed % 3)) * 0.99713
        flags = ["--stop", stop]
        # A fixed step heeds no tolerance.
        if "step" in scenario["run"]:
            flags += ["--method", "dop853", "--locator", "alpha", "--step", (stop - start) / 5000]
        verdict.add(judge(command, file, chosen, flags, left_open=LEFT_OPEN.get(file.stem, ())))
    require_agreement(verdict, least_share=0.3)


def check_trials(command, family, make, trials):
    verdict = Verdict()
    directions = 0
    for seed in seeds(trials):
        dice = Dice(family.__name__, seed)
        parameters, text, stop = make(dice)
        head = "[parameters]\n" + "".join(f"{name} = {value}\n" for name, value in parameters.items())
        file = command.folder / command.write(f"{head}{text}\n[run]\nstop = {stop}\n", f"{family.__name__}_{seed}.toml")
        flags = ["--method", dice.pick(METHODS), "--rtol", "1e-10", "--atol", "1e-12", *["--no-jit"] * dice.chance(0.2)]
        names = {name: (value, abs(value) or 1) for name, value in parameters.items()}
        verdict.add(judge(command, file, names, run_flags=flags))
        directions += len(names)
    require_agreement(verdict)
    assert len(verdict.missing) <= directions / 3, str(verdict)


@pytest.mark.parametrize("family", SWITCHED)
def test_sliding_impacts_and_clocks(command, family):
    check_trials(command, family, lambda dice: (*family(dice), dice.between(3, 7)), 6)


@pytest.mark.parametrize("family", MECHANISMS)
def test_declared_contacts_and_joints(command, family):
    def make(dice):
        system = family(dice)
        text = system.scenario()
        text = re.sub(r"^restitution = (0\.\d+)", r'restitution = "\1 * bounce"', text, flags=re.M)
        text = re.sub(r"^(\w*friction) = (.*)", r'\1 = "\2 * rough"', text, flags=re.M)
        text = re.sub(rf'^({dice.pick(system.velocities)}) = "(.*)"', r'\1 = "\2 + push"', text, flags=re.M)
        return {"bounce": 1, "rough": 1, "push": 0}, text, system.stop * dice.between(0.2, 0.7)

    check_trials(command, family, make, 4)


@pytest.mark.parametrize("family", CIRCUITS)
def test_ideal_diodes(command, family):
    def make(dice):
        circuit = family(dice)
        text = re.sub(
            rf'^({dice.pick(list(circuit.flows()))}) = "(.*)"', r'\1 = "pace * (\2)"', circuit.scenario(), flags=re.M
        )
        return {"pace": 1, "drive": 1}, re.sub(r"\b(sin|cos)\(", r"drive * \1(drive * ", text), circuit.stop * 0.937

    check_trials(command, family, make, 4)


def test_the_differences_notice_a_derivative_that_is_a_little_off(command):
    assert judge(command, "bouncing_ball", {"e": (0.8, 1)}, ["--set", "e=0.8", "--stop", 3], tilt=1.001).faults
