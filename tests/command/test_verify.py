"""`run --verify`: the digits that it prints are true, and it says where two runs part."""

import math
import re

import pytest

DECAY = """
states = { x = 1 }
flow = { x = "-x" }
transitions = [{ name = "half", falls = "x - 0.5" }]
measures = { area = { integral = "x" } }
run = { stop = 1 }
"""


def last_place(text):
    return 10.0 ** -len(text.partition(".")[2])


@pytest.mark.parametrize("step, digits", [(0.1, 1), (0.001, 3), (0.00001, 5)])
def test_only_true_digits_are_printed(command, step, digits):
    text = command("run", command.write(DECAY), "--verify", "--method", "euler", "--step", step).stdout
    for pattern, exact in [
        (r"x += +(\S+)", math.exp(-1)),
        (r"area += +(\S+)", 1 - math.exp(-1)),
        (r"t = (\S+) +half", math.log(2)),
    ]:
        shown = re.search(pattern, text)[1]
        assert abs(float(shown) - exact) <= last_place(shown)
        assert abs(float(shown) - exact) < 10.0**-digits


@pytest.mark.parametrize("scenario", ["bouncing_ball", "rocking_block", "rimless_wheel", "three_phase_bridge"])
def test_accumulations_and_stiff_circuits_do_not_part(command, scenario):
    summary = command.summary(scenario, "--verify")
    assert summary["verified"]["until"] == summary["t"]
    assert summary["verified"]["warnings"] == []


def test_a_run_that_steps_over_a_pole_is_not_verified(command):
    scenario = command.write('states = { x = 1 }\nflow = { x = "x^2" }\nrun = { stop = 1.2 }')
    summary = command.summary(scenario, "--verify", "--method", "euler", "--step", 0.1, status=3)
    assert summary["status"] == "failed" and "not verified" in summary["message"]
    assert summary["verified"]["until"] == pytest.approx(1)
    assert summary["verified"]["errors"]["x"] is None


def test_a_stopped_run_is_judged_by_its_own_length(command):
    scenario = command.write(DECAY.replace('0.5" }', '0.5", stop = true }'))
    for stop in ("1000", "inf"):
        summary = command.summary(scenario, "--verify", "--method", "euler", "--step", 0.001, "--stop", stop)
        assert summary["verified"]["parted"]
        assert summary["verified"]["errors"]["t"] == pytest.approx(abs(summary["t"] - math.log(2)))


def test_a_requirement_that_only_the_accurate_run_breaks_is_told(command):
    scenario = command.write(DECAY + '[require]\nlow = "area < 0.625"')
    done = command("run", scenario, "--verify", "--method", "euler", "--step", 0.1)
    assert "'low' is broken only in the more accurate run" in done.stderr


def test_sensitivities_do_not_pass_for_verified(command):
    words = "run", "bouncing_ball", "--stop", 3, "--sensitivity"
    assert "digits are not verified" in command(*words, "e", "--verify").stdout
    assert "not verified" not in command(*words, "e").stdout
    assert "a name is missing" in command(*words, "", status=2).stderr
