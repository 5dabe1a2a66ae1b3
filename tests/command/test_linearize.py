"""`linearize`, against matrices that are worked out by hand."""

import json
import math

import numpy as np
import pytest


def linearize(command, text, *flags, status=0):
    return json.loads(command("linearize", command.write(text), *flags, "--json", status=status).stdout)


def assert_model(model, tolerance=1e-7, **matrices):
    for name, wanted in matrices.items():
        np.testing.assert_allclose(np.array(model[name], dtype=float), wanted, rtol=tolerance, atol=tolerance)


MOTOR = """
parameters = { R = 2, L = 1e-3, K = 0.05, J = 1e-5, load = "0.01 * R" }
inputs = { u = 12 }
states = { i = "12 / R", w = 0, starts = "R" }
flow = { i = "(u - R * i - K * w) / L", w = "(K * i - load - 0.001 * starts) / J" }
define = { power = "u * i" }
about = { i = { nominal = 1e-3 }, w = { nominal = 500 } }
run = { stop = 1e-3 }
"""


@pytest.mark.parametrize("flags", [[], ["--stop", "-1e-4"], ["--at", 0], ["--at", 1], ["--no-jit"]])
def test_units_initial_values_and_the_way_of_time_leave_no_trace(command, flags):
    model = linearize(command, MOTOR, "--inputs", "u,R,starts", "--outputs", "power,w", "--trim", *flags)
    assert model["states"] == ["i", "w"]
    assert [model["values"][name] for name in ("i", "w")] == pytest.approx([0.44, 222.4])
    assert_model(
        model,
        A=[[-2000, -50], [5000, 0]],
        B=[[1000, -440, 0], [0, -1000, -100]],
        C=[[12, 0], [0, 1]],
        D=[[0.44, 0, 0], [0, 0, 0]],
        eigenvalues=[[-1000 + 750_000**0.5, 0], [-1000 - 750_000**0.5, 0]],
    )


def test_arrays_keep_their_order_and_a_conserved_total_is_kept(command):
    text = """
        parameters = { area = [1, 3] }
        states = { h = [5, 1] }
        flow = { h = "[(h[2] - h[1]) / area[1], (h[1] - h[2]) / area[2]]" }
        run = { stop = 0.1 }"""
    model = linearize(command, text, "--outputs", "h[2],h", "--trim")
    assert model["outputs"] == ["h[2]", "h[1]", "h[2]"]
    assert list(model["values"].values()) == pytest.approx([2, 2])
    assert_model(model, A=[[-1, 1], [1 / 3, -1 / 3]], C=[[0, 1], [1, 0], [0, 1]], eigenvalues=[[0, 0], [-4 / 3, 0]])


def test_an_unknown_follows_the_states(command):
    text = """
        inputs = { u = 2 }
        states = { x = 0 }
        flow = { x = "u - 2 * z" }
        algebraic = { z = { guess = 0, zero = "z + z^3 - x" } }
        run = { stop = 0.1 }"""
    model = linearize(command, text, "--inputs", "u", "--outputs", "z", "--trim")
    assert [model["values"][name] for name in "xz"] == pytest.approx([2, 1])
    assert_model(model, A=[[-0.5]], B=[[1]], C=[[0.25]], D=[[0]])


def test_a_slide_has_the_poles_of_its_surface(command):
    text = """
        inputs = { r = 1 }
        states = { x = 0, v = 0 }
        define = { u = "-5 * sign(2 * (x - r) + v)" }
        flow = { x = "v", v = "u - x" }
        run = { stop = 1.5 }"""
    model = linearize(command, text, "--outputs", "u", "--trim")
    assert [model["values"][name] for name in "xvu"] == pytest.approx([1, 0, 1])
    assert max(abs(complex(*pole)) for pole in model["eigenvalues"]) == pytest.approx(2)
    assert np.dot(model["A"], [1, -2]) == pytest.approx([-2, 4])
    assert np.dot(model["C"], [1, -2]) == pytest.approx([5])


def test_a_pendulum_on_a_joint_rests_on_its_circle(command):
    text = """
        states = { x = "2 * sin(0.6)", y = "-2 * cos(0.6)", u = 0, v = 0 }
        flow = { x = "u", y = "v", u = "-0.4 * u + 1", v = "-8 - 0.4 * v" }
        inertia = [{ of = ["u", "v"], mass = [1, 1] }]
        joints = [{ name = "rod", zero = "x^2 + y^2 - 4" }]
        run = { stop = 0.1 }"""
    model = linearize(command, text, "--trim")
    pull = math.hypot(1, 8)
    assert [model["values"][name] for name in "xyuv"] == pytest.approx([2 / pull, -16 / pull, 0, 0], abs=1e-8)
    assert model["eigenvalues"][-2] == pytest.approx([-0.2, math.sqrt(pull / 2 - 0.04)])


BLOCK = """
inputs = { lift = 0 }
states = { x = 0, h = 0, u = 0, v = 0 }
flow = { x = "u", h = "v", u = "1 - x - u", v = "lift * x - 10" }
inertia = [{ of = ["u", "v"], mass = [1, 1] }]
contacts = [{ name = "floor", gap = "h" }]
run = { stop = 0.2 }
"""


def test_a_contact_holds_or_is_off_its_branch(command):
    model = linearize(command, BLOCK, "--inputs", "lift", "--outputs", "floor.force", "--set", "lift=4", "--trim")
    assert [model["values"][name] for name in ("x", "h", "floor.force")] == pytest.approx([1, 0, 6])
    assert_model(model, C=[[-4, 0, 0, 0]], D=[[-1]], B=[[0]] * 4)
    assert "'floor'" in linearize(command, BLOCK, "--set", "lift=11", "--trim", status=3)["message"]


def test_a_conducting_diode_is_a_wire(command):
    text = """
        inputs = { u = 5 }
        states = { q = 0 }
        flow = { q = "i - q" }
        algebraic = { i = { complements = "2 * i + q - u" } }
        run = { stop = 0.1 }"""
    model = linearize(command, text, "--inputs", "u", "--outputs", "i", "--trim")
    assert model["values"]["q"] == pytest.approx(5 / 3)
    assert_model(model, A=[[-1.5]], B=[[0.5]], C=[[-0.5]], D=[[0.5]])


def test_a_recording_is_an_input_and_is_frozen(command):
    command.write("t,u\n0,0\n10,10\n", "u.csv")
    text = """
        inputs = { u = { file = "u.csv", between = "linear" } }
        states = { x = 0 }
        flow = { x = "u^2 - x" }
        run = { stop = 3 }"""
    model = linearize(command, text, "--inputs", "u", "--trim")
    assert model["values"]["x"] == pytest.approx(9)
    assert_model(model, B=[[6]])


def test_a_rest_point_on_a_corner_is_on_its_branch_and_an_alarm_changes_nothing(command):
    text = """
        states = { x = 1 }
        flow = { x = "-x - x * abs(x)" }
        transitions = [{ name = "alarm", falls = "x - 0.1" }]
        run = { stop = 0.1 }"""
    assert_model(linearize(command, text, "--trim"), A=[[-1]])


def test_a_rest_point_past_a_guard_or_a_corner_is_refused(command):
    done = command("linearize", "thermostat", "--trim", "--json", status=3)
    model = json.loads(done.stdout)
    assert "off its branch" in model["message"] and "too warm" in done.stderr
    assert model["status"] == "failed" and model["A"] == []
    text = 'states = { x = 0 }\nflow = { x = "min(1, 3 - 2 * x) - 0.1 * x" }\nrun = { stop = 0.1 }'
    assert "off its branch" in linearize(command, text, "--trim", status=3)["message"]
    assert linearize(command, text, "--trim", "--at", 3)["values"]["x"] == pytest.approx(3 / 2.1)


@pytest.mark.parametrize("flow", ["1", "1 + x^2", "2 + sin(x)"])
def test_a_flow_with_no_rest_point_says_so(command, flow):
    text = f'states = {{ x = 0.3 }}\nflow = {{ x = "{flow}" }}\nrun = {{ stop = 0.1 }}'
    assert "no rest point" in linearize(command, text, "--trim", status=3)["message"]


def test_an_output_that_the_mode_does_not_define_is_null(command):
    text = """
        states = { x = 1 }
        modes = { a = { flow = { x = "-x" } }, b = { define = { y = "2 * x" } } }
        run = { stop = 1 }"""
    done = command("linearize", command.write(text), "--outputs", "y", "--json")
    assert json.loads(done.stdout)["C"] == [[None]] and "no finite derivative of 'y'" in done.stderr


def test_a_time_that_the_run_does_not_reach_gives_no_model(command):
    text = 'states = { x = 1 }\nflow = { x = "x^2" }\nrun = { stop = 2 }\n'
    assert "cannot go on" in linearize(command, text, status=3)["message"]
    text += 'transitions = [{ when = "x >= 2", stop = true }]'
    assert_model(linearize(command, text), A=[[4]])
    assert "before --at" in linearize(command, text, "--at", 0.8, status=3)["message"]


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--inputs", "w"], "not an input"),
        (["--inputs", "u,u"], "twice"),
        (["--outputs", "powr"], "did you mean 'power'"),
        (["--at", -1], "not a time of the run"),
    ],
)
def test_wrong_flags(command, flags, words):
    assert words in command("linearize", command.write(MOTOR), *flags, status=2).stderr


@pytest.mark.parametrize("at", [0.1, 3, 30])
def test_a_walker_balances_on_the_foot_that_stands(command, at):
    before = command.summary("compass_gait", "--stop", at)
    foot = before["values"]["foot[1,1]" if before["modes"]["main"] == "left" else "foot[2,1]"]
    model = json.loads(command("linearize", "compass_gait", "--trim", "--at", at, "--json").stdout)
    # The leg is plumb, on a slope of 0.0525.
    hip = [model["values"][f"hip[{j}]"] for j in (1, 2)]
    assert hip == pytest.approx([foot - math.sin(0.0525), math.cos(0.0525)], abs=1e-6)


COASTING = """
states = {{ i = {current}, w = 0 }}
flow = {{ i = "24 - 4 * i - 0.2 * w", w = "5 * i - 5 - {drag}" }}
transitions = [{transition}]
run = {{ stop = 1e-3 }}
"""


@pytest.mark.parametrize("current", [0, 6])
@pytest.mark.parametrize(
    ("drag", "transition", "status"),
    [
        ("sign(w - 50)", "", 3),
        ("if(w > 50, 1, 0)", "", 3),
        ("floor(w / 80 + 0.2)", "", 3),
        ("0.05 * max(w, 50)", "", 3),
        (0, '{ when = "w > 50", reset = { w = 0 } }', 3),
        (0, '{ becomes = "w > 50", reset = { w = 0 } }', 3),
        (0, '{ rises = "w - 50", reset = { w = 0 } }', 3),
        (0, '{ when = "w > 50 and i > 30", reset = { w = 0 } }', 0),
        (0, '{ falls = "w - 50", reset = { w = 0 } }', 0),
    ],
)
def test_a_branch_ends_whichever_way_the_flow_points_at_the_rest_point(command, current, drag, transition, status):
    model = linearize(
        command, COASTING.format(current=current, drag=drag, transition=transition), "--trim", status=status
    )
    assert "off its branch" in model["message"] if status else model["values"]["w"] == pytest.approx(100)


@pytest.mark.parametrize("flags", [[], ["--trim"]])
@pytest.mark.parametrize(
    ("flow", "output", "corner"),
    [
        ("u - abs(x)", "x", "the flow of 'x'"),
        ("max(u, 0) - x", "x", "the flow of 'x'"),
        ("u - x", "min(x, 0)", "'y'"),
        ("u - 1000 * x * abs(x)", "x", None),
        ("u - max(x, -1)", "abs(x - 1e-6)", None),
    ],
)
def test_a_point_on_a_corner_gets_a_warning(command, flow, output, corner, flags):
    text = f'inputs.u = 0\nstates.x = 0\nflow.x = "{flow}"\ndefine.y = "{output}"\nrun.stop = 1'
    warnings = command("linearize", command.write(text), "--inputs", "u", "--outputs", "y", *flags).stderr
    assert f"corner of {corner}," in warnings if corner else not warnings
