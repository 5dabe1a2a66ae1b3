"""Sensitivities at hard places, against closed forms, and the places that have none."""

import json
import math
import signal
import subprocess
import time

import pytest

BALL = """parameters = { g = 10, e = 0.5 }
states = { h = 5, v = 0 }
flow = { h = "v", v = "-g" }
transitions = [{ name = "bounce", when = "h <= 0", reset = { v = "-e * v" } }]
"""
TWO_CLOCKS = """parameters = {{ a = 1, b = 1 }}
states = {{ x = 1 }}
flow = {{ x = "-x" }}
transitions = [{{ at = "a", reset = {{ x = "x + 1" }} }}, {{ at = "b", reset = {{ x = "{second}" }} }}]
"""
RAMP = 'parameters = { a = 1 }\nstates = { x = 0, z = 0 }\nflow = { x = "a" }\n'
SWING = 'states = { x = 0, v = 1, z = 0 }\nflow = { x = "v", v = "-x" }\n'
BLOCK = "parameters = { a = 1 }\nstates = { x = 0, v = 0 }\n"

WITHOUT_DERIVATIVE = {
    "graze": ("parameters = { a = 1 }\n" + SWING + 'transitions = [{ when = "x >= a", stop = true }]', "grazes"),
    "order": (TWO_CLOCKS.format(second="2 * x"), "order matters"),
    "at_stop": (RAMP + 'transitions = [{ every = "a", reset = { z = "z + 1" } }]', "very end"),
    "if": (RAMP + 'transitions = [{ at = 1, if = "x >= 1", reset = { z = 1 } }]', "boundary"),
    "reset": (RAMP + 'transitions = [{ at = 1, reset = { z = "min(x, 1)" } }]', "corner"),
    "guard_at_start": (RAMP + 'transitions = [{ when = "x >= a - 1", stop = true }]', "only just met"),
    "initial_value": ('parameters = { a = 0 }\nstates = { x = "abs(a)" }\nflow = { x = "-x" }', "corner"),
    "sign_at_its_limit": (BLOCK + 'flow = { x = "v", v = "a - sign(v)" }', "two sides"),
    "contact_at_its_limit": (
        BLOCK + 'flow = { x = "v", v = "a" }\ninertia = [{ of = ["v"], mass = 1 }]\n'
        'contacts = [{ name = "c", normal = 1, slip = "v", friction = 1 }]',
        "limit",
    ),
    "hastened": (
        'parameters = { a = 1 }\nstates = { x = 0, y = 0 }\nflow = { x = "if(t < a, 1, 2)", y = "if(x < 1, 0, 1)" }',
        "order matters",
    ),
}


def slopes(command, text, names, stop, *flags):
    return command.summary(command.write(text), "--sensitivity", names, "--stop", stop, *flags)["sensitivities"]


@pytest.mark.parametrize("kind", WITHOUT_DERIVATIVE)
def test_where_there_is_none_it_says_when_and_where(command, kind):
    text, cause = WITHOUT_DERIVATIVE[kind]
    done = command("run", command.write(text), "--sensitivity", "a", "--stop", 3, "--json")
    assert json.loads(done.stdout)["sensitivities"]["x"]["a"] is None
    assert "no derivative by 'a': at t = " in done.stderr
    assert cause in done.stderr


def test_events_that_come_together_and_commute_have_one(command):
    found = slopes(command, TWO_CLOCKS.format(second="x + 2"), "a,b", 3)["x"]
    assert found == pytest.approx({"a": math.exp(-2), "b": 2 * math.exp(-2)}, rel=1e-7)


def test_twin_blocks_that_stick_together_have_one(command):
    text = """parameters = { mu = [2, 2] }
states = { "x[1:2]" = 0, "v[1:2]" = 1 }
flow = { x = "v", v = "-mu .* sign(v)" }"""
    found = slopes(command, text, "mu", 1)
    assert found["x[1]"] == pytest.approx({"mu[1]": -1 / 8, "mu[2]": 0}, abs=1e-8)
    assert found["x[2]"] == pytest.approx({"mu[1]": 0, "mu[2]": -1 / 8}, abs=1e-8)


def test_a_name_that_follows_another_goes_on_doing_so(command):
    text = 'parameters = { a = 2, b = "3 * a" }\nstates = { x = "b" }\nflow = { x = "b" }'
    assert slopes(command, text, "a,b,x", 1)["x"] == pytest.approx({"a": 6, "b": 2, "x": 1})


def test_a_disturbance_of_an_equilibrium_rings(command):
    text = 'states = { x = 0, v = 0 }\nflow = { x = "v", v = "-100 * sin(x)" }'
    assert slopes(command, text, "x", 50)["x"]["x"] == pytest.approx(math.cos(500), abs=1e-5)


def test_a_tank_runs_dry(command):
    text = 'parameters = { k = 1 }\nstates = { h = 1, c = 0 }\nflow = { h = "-k * sqrt(max(h, 0))", c = "h" }'
    assert slopes(command, text, "k,h", 3)["c"] == pytest.approx({"k": -2 / 3, "h": 1}, abs=1e-5)


def test_a_backward_integral(command):
    text = 'parameters = { a = 1 }\nstates = { x = "a" }\nflow = { x = "x" }\nmeasures = { i = { integral = "x" } }'
    assert slopes(command, text, "a", -1)["i"]["a"] == pytest.approx(math.exp(-1) - 1, rel=1e-7)


def test_the_trajectory_and_the_events_gain_columns(command):
    flags = ["--sensitivity", "g,e", "--stop", 1.9, "--sample", 0.3, "-o", "rows.csv", "--events", "events.csv"]
    command("run", command.write(BALL), *flags)
    rows = command.rows("rows.csv")
    for row in rows[:4]:
        assert float(row["d(h)/d(g)"]) == pytest.approx(-(float(row["t"]) ** 2) / 2, abs=1e-10)
    assert float(rows[-1]["d(h)/d(e)"]) == pytest.approx(10 * 0.9)
    assert [float(event["d(t)/d(g)"]) for event in command.rows("events.csv")] == pytest.approx([-1 / 20])


def test_the_run_is_the_same_as_without(command):
    plain, varied = (command.summary("belt_friction", *flags) for flags in ([], ["--sensitivity", "x"]))
    assert (plain["values"], plain["stats"]["steps"]) == (varied["values"], varied["stats"]["steps"])


def test_a_pole_ends_the_run(command):
    text = 'parameters = { k = 2 }\nstates = { x = 1 }\nflow = { x = "k * x^2" }\nrun = { stop = 1 }'
    assert command.summary(command.write(text), "--sensitivity", "k", "--no-jit", status=3)["status"] == "failed"


def test_ctrl_c_is_heard_within_one_long_leg(command):
    text = 'states = { x = 0, v = 0 }\nflow = { x = "v", v = "-1e6 * x" }\nrun = { stop = 1e6, first_step = 1e6 }'
    line = command.line("run", command.write(text), "--sensitivity", "x")
    with subprocess.Popen(line, cwd=command.folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(timeout=30) == 130
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("text", "stop", "expected"),
    [
        ('states = { x = 1, v = 0 }\nflow = { x = "v", v = "-3 * sign(v + 2 * x)" }', 1000, [-2, None]),
        (
            'states = { v = 0 }\nmodes = { on = { flow = { v = "2 - v" } }, off = {} }\ntransitions = [\n'
            '{ from = "on", to = "off", when = "v >= 1", reset = { v = 0 } },\n'
            '{ from = "off", to = "on", after = 0.2 }]',
            1000,
            [0],
        ),
    ],
    ids=["sliding", "timer"],
)
def test_exponents(command, text, stop, expected):
    found = json.loads(command("lyapunov", command.write(text), "--after", 3, "--stop", stop, "--json").stdout)
    assert found["exponents"] == [None if each is None else pytest.approx(each, abs=2e-3) for each in expected]


def test_a_guard_on_an_unknown_is_as_uncertain_as_the_time_that_it_reads(command):
    flags = ["--stop", "0.018845756999999998", "--rtol", 1e-10, "--atol", 1e-12]
    assert command.summary("diode_rectifier", *flags)["stats"]["events"] == 2


PUSHED = "parameters = { a = 1, b = 1 }\nstates = { x = 0, v = 0, z = 0 }\n"
# In each, a sin(t) or a x is the share of its limit that the force has.
HELD = {
    "static_friction": PUSHED + 'flow = { x = "v", v = "a * sin(t)", z = "b" }\ninertia = [{ of = ["v"], mass = 1 }]\n'
    'contacts = [{ name = "c", normal = 1, slip = "v", friction = 0.5, static_friction = 1 }]',
    "sign": PUSHED + 'flow = { x = "v", v = "a * sin(t) - sign(v)", z = "b" }',
    "gap": PUSHED + 'flow = { x = "v", v = "a * sin(t) - 1", z = "b" }\ninertia = [{ of = ["v"], mass = 1 }]\n'
    'contacts = [{ name = "c", gap = "x" }]',
    "rest": PUSHED + 'flow = { x = "v", v = "a * sin(t) - 1", z = "b" }\n'
    'transitions = [{ when = "x <= 0", reset = { v = "-0.5 * v" } }]',
    "spring": "parameters = { a = 1, b = 1 }\nstates = { x = 0, v = 0, z = 0, p = 0, q = 1 }\n"
    'flow = { x = "v", v = "a * p - sign(v)", z = "b", p = "q", q = "-p" }',
}
METHODS = [(), ("--method", "rk4", "--step", 1e-3)]


@pytest.mark.parametrize("flags", METHODS, ids=["auto", "rk4"])
@pytest.mark.parametrize("a", [1 - 1e-8, 1, 1 + 1e-8])
@pytest.mark.parametrize("kind", HELD)
def test_a_force_that_just_touches_its_limit_has_none(command, kind, a, flags):
    words = "--sensitivity", "a,b", "--set", f"a={a}", "--stop", 3, "--json", *flags
    done = command("run", command.write(HELD[kind]), *words)
    found = json.loads(done.stdout)["sensitivities"]
    assert found["x"]["a"] is None and found["z"]["b"] == pytest.approx(3)
    assert "no derivative by 'a': at t = 1.570" in done.stderr and "just touches its limit" in done.stderr


@pytest.mark.parametrize("kind", HELD)
def test_a_force_that_clearly_misses_its_limit_or_passes_it_has_one(command, kind):
    assert slopes(command, HELD[kind], "a", 30, "--set", "a=0.99999")["x"]["a"] == pytest.approx(0, abs=1e-9)
    # It lets go at asin(1 / a), and is then held back by 1, or by kinetic friction.
    a, stop, drag = 1.0001, 1.58, 0.5 if kind == "static_friction" else 1

    def speed(push):
        begin = math.asin(1 / push)
        return push * (math.cos(begin) - math.cos(stop)) - drag * (stop - begin)

    found = slopes(command, HELD[kind], "a", stop, "--set", f"a={a}", "--rtol", 1e-11, "--atol", 1e-13)["v"]["a"]
    assert found == pytest.approx((speed(a + 1e-8) - speed(a - 1e-8)) / 2e-8, rel=1e-5)


GRAZED = (
    "parameters = { a = 1, b = 1 }\n"
    + SWING
    + """[measures]
time_above = { integral = "if(x > a, 1, 0) + b" }
stairs = { mean = "floor(x / a)" }
overshoot = { max = "max(x - a, 0)" }
alarm = { max = "if(x > a, 2, 1)" }
met = { first = "x >= a or t >= 2" }
left = { last = "x >= a or t <= 1" }
peak = { max = "a * x" }
bent = { integral = "abs(x - a)" }
hidden = { integral = "if(x > a and t > 2, 1, 0)" }
outdone = { max = "if(x > a, 1, 0) + a * t" }
earlier = { first = "x >= a or t >= a" }
later = { last = "x >= a or t <= 2 * a" }
outside = { integral = "if(x > a, 1, 0)", from = 2 }
"""
)


@pytest.mark.parametrize("flags", METHODS, ids=["auto", "rk4"])
@pytest.mark.parametrize("a", [1 - 2e-8, 1, 1 + 2e-8])
def test_a_graze_of_a_measures_condition_costs_only_what_it_could_change(command, a, flags):
    done = command(
        "run", command.write(GRAZED), "--sensitivity", "a,b", "--set", f"a={a}", "--stop", 3, "--json", *flags
    )
    found = json.loads(done.stdout)["sensitivities"]
    for name in ("time_above", "stairs", "overshoot", "alarm", "met", "left"):
        assert found[name]["a"] is None
        assert f"no derivative of '{name}' by 'a': at t = 1.5707" in done.stderr
    assert len(done.stderr.splitlines()) == 6 and found["time_above"]["b"] == pytest.approx(3)
    kept = {"x": 0, "peak": 1, "bent": 3, "hidden": 0, "outdone": 3, "earlier": 1, "later": 2, "outside": 0}
    assert {name: found[name]["a"] for name in kept} == pytest.approx(kept, rel=1e-3)


def test_a_measures_condition_that_is_clearly_missed_or_met_has_one(command):
    assert slopes(command, GRAZED, "a", 3, "--set", "a=1.00001")["time_above"]["a"] == 0
    found = slopes(command, GRAZED, "a", 3, "--set", "a=0.9999", "--rtol", 1e-11, "--atol", 1e-13)
    shift = 1 / math.sqrt(1 - 0.9999**2)
    wanted = {"time_above": -2 * shift, "met": shift, "left": -shift, "overshoot": -1, "alarm": 0}
    assert {name: found[name]["a"] for name in wanted} == pytest.approx(wanted, rel=1e-6)


def test_grazes_are_found_in_a_large_system(command):
    """Its events are local. The balls keep it busy."""
    rows = range(20)
    text = "\n".join(
        [
            "parameters = { a = 1 }\n[states]\nx = 0\nv = 1\nu = 0",
            *(f"h{i} = {1 + i / 7}\nw{i} = 0" for i in rows),
            '[flow]\nx = "v"\nv = "-x"\nu = "PUSH"',
            *(f'h{i} = "w{i}"\nw{i} = -20' for i in rows),
            *(f'[[transitions]]\nwhen = "h{i} <= 0"\nreset.w{i} = "-w{i}"' for i in rows),
            '[measures]\nabove = { integral = "if(x > a, 1, 0)" }',
        ]
    )
    for push, cause in (("0", "grazes a condition"), ("a * x - sign(u)", "just touches its limit")):
        done = command("run", command.write(text.replace("PUSH", push)), "--sensitivity", "a", "--stop", 3, "--json")
        assert json.loads(done.stdout)["sensitivities"]["above"]["a"] is None
        assert "at t = 1.570" in done.stderr and cause in done.stderr
