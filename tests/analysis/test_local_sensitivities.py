"""Sensitivities where events are local: against differences, and against steps of the whole system."""

import json
import math

import numpy as np
import pytest
from dice import Dice, seeds
from differences import Verdict, judge

UNITS = 20
NAMES = "k,e,level,period,x3"


def unit(dice, i, pull, can_hold):
    """The lines of its states, of its flows, and the rest."""
    x, v, a = f"x{i}", f"v{i}", dice.between(0.6, 1.4)
    swing = [f"{x} = {dice.between(0.5, 1.5)}", f"{v} = {dice.around(1)}"]

    def transition(trigger, reset):
        return f"[[transitions]]\n{trigger}\nreset = {{ {reset} }}"

    def forced(force):
        return [f'{x} = "{v}"', f'{v} = "{force} + {pull}"']

    kinds = [
        (swing, forced(f"-{a} * {x} - 0.2 * {x}^3 - 1"), transition(f'when = "{x} <= 0"', f'{v} = "-e * {v}"')),
        (swing, forced(f"-clamp({3 * a} * {x}, -level, level) + sin({a} * k * t)"), ""),
        (swing, forced(f"-{a} * sign({x})"), ""),
        (
            [*swing, f"u{i} = 0.1"],
            forced(f"u{i} - sin({x})"),
            transition(f'every = "{a} * period"', f'u{i} = "-e * {x}"'),
        ),
        (
            swing,
            [f'{x} = "{1 + a} - {x} + {v} + {pull}"', f'{v} = "-2 * {v}"'],
            transition(f'rises = "{x} - level"\nif = "{v} < 5"', f'{x} = 0, {v} = "{v} + e * x{(i + 5) % UNITS}"'),
        ),
        (
            swing,
            [f'{x} = "if(in(room{i}.on), {2 + a}, 0) - {x} + {pull}"', f'{v} = "{x} - {v}"'],
            f"[automata.room{i}]\nmodes = {{ on = {{}}, off = {{}} }}\ntransitions = ["
            f'{{ from = "on", to = "off", when = "{x} >= 1.6 * level" }}, '
            f'{{ from = "off", to = "on", after = "{a} * period" }}]',
        ),
    ]
    return dice.pick(kinds + [(swing, forced(f"-{x} - 0.6 * e * sign({v})"), "")] * can_hold)


def sparse_system(dice, can_hold):
    pulls = [f"0.1 * k * (x{(i + 1) % UNITS} - x{i} * x{dice.pick(range(UNITS))} / 2)" for i in range(UNITS)]
    states, flows, rest = zip(*(unit(dice, i, pulls[i], can_hold) for i in range(UNITS)), strict=True)
    head = "[parameters]\nk = 1\ne = 0.9\nlevel = 1\nperiod = 0.7"
    return "\n".join([head, "[states]", *sum(states, []), "[flow]", *sum(flows, []), *rest, "[run]\nstop = 4.03"])


def table(command, name):
    """The columns of derivatives."""
    head, *rows = (line.split(",") for line in (command.folder / name).read_text().splitlines())
    return np.array(
        [[float(row[c] or "nan") for c, title in enumerate(head) if title.startswith("d(")] for row in rows]
    )


def test_they_agree_with_differences(command):
    verdict = Verdict()
    for seed in seeds(6):
        file = command.write(sparse_system(Dice("local", seed), can_hold=seed % 2), f"local_{seed}.toml")
        verdict.add(judge(command, file, {"k": (1, 1), "e": (0.9, 1), "level": (1, 1), "period": (0.7, 1)}))
    assert not verdict.faults, str(verdict)
    assert verdict.compared > 4 * verdict.unsure, str(verdict)
    assert len(verdict.missing) <= verdict.compared / 500, str(verdict)


def test_rows_and_event_times_are_those_of_whole_steps(command):
    steps = events = 0
    for seed in seeds(6):
        file = command.write(sparse_system(Dice("rows", seed), can_hold=False), f"rows_{seed}.toml")
        flags = ["--sensitivity", NAMES, "--sample", 0.1, "--rtol", "1e-11", "--atol", "1e-12"]
        stats = command.summary(file, *flags, "-o", "local.csv", "--events", "local_events.csv")["stats"]
        command.summary(file, *flags, "--method", "dop853", "-o", "whole.csv", "--events", "whole_events.csv")
        for ending in (".csv", "_events.csv"):
            found, expected = table(command, f"local{ending}"), table(command, f"whole{ending}")
            assert expected.size > 0
            assert found == pytest.approx(expected, abs=1e-7 * np.nanmax(np.abs(expected)), nan_ok=True), file
        steps, events = steps + stats["steps"], events + stats["events"]
    # An event that falls back on the whole system ends the step, and so would test nothing here.
    assert 2 * steps < events


BALLS = """parameters = {{ a = 1, rate = {rate} }}
states = {{ "h[1:15]" = {heights}, "w[1:15]" = 0, x = 0, v = 1, z = 0, q = 0 }}
flow = {{ h = "w", w = -10, x = "v", v = "-x", q = "-rate * q" }}
[[transitions]]
for = "i in 1:15"
when = "h[i] <= 0"
reset = {{ "w[i]" = "-w[i]" }}
[[transitions]]
{more}
"""


def among_balls(command, more, names, rate=1):
    text = BALLS.format(rate=rate, heights=[0.1 + 0.0371 * i for i in range(15)], more=more)
    done = command("run", command.write(text), "--sensitivity", names, "--stop", 3, "--json", "-v")
    assert "local events" in done.stderr
    return json.loads(done.stdout)["sensitivities"], done.stderr


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ('when = "x >= a + 1e-11"\nstop = true', "grazes"),
        ('rises = "x - a + 1e-9"\nreset = { z = 1 }', "grazes"),
        ('at = 1.1\nif = "t >= 1.1 * a"\nreset = { z = 1 }', "boundary"),
        ('at = 1.1\nreset = { z = "min(a, 1)" }', "corner"),
        (
            'at = "1.1 * a"\nreset = { z = "2 * z" }\n[[transitions]]\nat = 1.1\nreset = { z = "z + 1" }',
            "order matters",
        ),
        ('at = 1.1\nreset = { z = "a" }\n[[transitions]]\nwhen = "z > 1"\nstop = true', "two sides"),
    ],
)
def test_where_there_is_none_it_says_so(command, more, cause):
    found, warnings = among_balls(command, more, "a,v" if cause != "grazes" else "a")
    assert found["x"]["a"] is None
    assert cause in warnings


@pytest.mark.parametrize("rate", [3, 30, 1e6])
def test_a_state_at_rest_may_need_shorter_steps_than_the_run(command, rate):
    found, _ = among_balls(command, "at = 9\nstop = true", "q", rate)
    assert found["q"]["q"] == pytest.approx(math.exp(-3 * rate), abs=1e-9)
