import json
import math
import signal
import subprocess
import time
from xml.etree import ElementTree

import pytest

HOPPER = """
title = "<b>&"
parameters = { g = 10, gain = 3, gains = [1, 2] }
states = { h = 0.3, v = 0, hops = 0, aloft = 0, area = 0 }
flow = { h = "v", v = "-g", aloft = 1, area = "aloft" }
transitions = [{ name = "hop", when = "h <= 0", reset = { v = "gain * v^2 / (1 + v^2)", hops = "hops + 1" } }]
about = { g = { min = 1 } }
run = { stop = 20 }
"""
FORCED = """
parameters = { w = 2 }
states = { x = 0 }
flow = { x = "sin(w * t) - x" }
run = { stop = 1 }
"""
SPIRAL = """
states = { x = 1, v = 0 }
flow = { x = "v", v = "-x - 0.2 * v" }
transitions = [{ name = "top", falls = "v" }]
run = { stop = 30 }
"""
FOLD = "--at-event", "hop", "--follow", "gain=3:1"
LEGS = "hip[1],leg[1,1],leg[2,1]"


def orbit(command, *words, **more):
    return json.loads(command("orbit", *words, "--json", **more).stdout)


def series_in(command, name):
    paths = ElementTree.fromstring(command.read(name)).iterfind(".//{*}path[@class='series']")
    return {path.get("data-name"): path for path in paths}


def test_states_that_only_add_up_are_left_out_in_turn(command):
    found = orbit(command, command.write(HOPPER), "--at-event", "hop")
    assert found["left_out"] == ["hops", "aloft", "area"] and list(found["values"]) == ["h", "v"]
    assert found["values"]["v"] == pytest.approx(-(3 + math.sqrt(5)) / 2)


@pytest.mark.parametrize(
    "flags",
    [[], ["--no-jit"], ["--method", "rk4", "--step", 0.01], ["--rtol", 1e-3], ["--stop", "inf"], ["--after", 100]],
)
def test_a_period_may_outlast_the_run_and_the_method_does_not_matter(command, flags):
    found = orbit(command, command.write(FORCED), "--period", "2 * pi / w", *flags)
    assert found["values"]["x"] == pytest.approx(-0.4, abs=1e-6)
    assert found["multipliers"] == [[pytest.approx(math.exp(-math.pi), abs=1e-6), 0]]


def test_multiples_of_the_period_count_from_the_start(command):
    found = orbit(command, command.write(FORCED), "--period", "pi", "--start", 0.5)
    assert found["values"]["x"] == pytest.approx((math.sin(1) - 2 * math.cos(1)) / 5, abs=1e-6)


def test_every_row_of_a_branch_is_an_orbit(command):
    command("orbit", command.write(HOPPER), *FOLD, "-o", "a.csv")
    rows = command.rows("a.csv")
    assert list(rows[0]) == ["gain", "period", "h", "v", "modulus", "stable"] and len(rows) > 50
    assert rows[0]["gain"] == rows[-1]["gain"] == "3" and (rows[0]["stable"], rows[-1]["stable"]) == ("1", "0")
    for row in rows:
        gain, speed = float(row["gain"]), -float(row["v"])
        assert speed + 1 / speed == pytest.approx(gain, abs=1e-6)
        assert float(row["period"]) == pytest.approx(speed / 5, abs=1e-6)
        assert float(row["modulus"]) == pytest.approx(2 / (1 + speed**2), abs=1e-6)


def test_a_parameter_named_period_keeps_its_column(command):
    text = command("orbit", "buck_converter", "--period", "period", "--follow", "period=4e-4:5e-4", "-o", "-").stdout
    assert text.startswith("period,orbit.period,i,v,") and text.splitlines()[-1].startswith("0.0005,0.0005,")


def test_the_picture_dashes_what_is_unstable_and_marks_the_fold(command):
    command("orbit", command.write(HOPPER), *FOLD, "--plot", "a.svg")
    series = series_in(command, "a.svg")
    assert series["unstable"].get("stroke-dasharray") and not series["stable"].get("stroke-dasharray")
    assert series["fold at 2"].get("d").count("M") == 1 and "<b>" not in command.read("a.svg")


def test_a_branch_is_drawn_over_a_sweep_that_has_failed_runs(command):
    file = command.write(HOPPER)
    command("sweep", file, "--vary", "g=0,5,10", "--at-event", "hop", "--after", 15, "-o", "sweep.csv")
    assert command.rows("sweep.csv")[0]["status"] == "failed"
    words = "orbit", file, "--at-event", "hop", "--over", "sweep.csv"
    command(*words, "--follow", "g=5:10", "--plot", "a.svg")
    assert series_in(command, "a.svg")["sweep"].get("d")
    assert "no column 'gain'" in command(*words, "--follow", "gain=3:2", "--plot", "a.svg", status=2).stderr
    assert "overwrite" in command(*words, "--follow", "g=5:10", "--plot", "a.svg", "-o", "sweep.csv", status=2).stderr


def test_a_doubled_orbit_ends_where_it_was_born(command):
    found = orbit(
        command, "buck_converter", "--period", "period", "--returns", 2, "--after", 0.04, "--follow", "supply=26:20"
    )
    assert [point["kind"] for point in found["points"]] == ["period-doubling"] and "half" in found["message"]
    assert found["points"][0]["value"] == pytest.approx(24.516573, abs=1e-4)


def test_an_orbit_that_is_gone_round_twice_says_so(command):
    assert "repeats after 1" in command("orbit", command.write(HOPPER), "--at-event", "hop", "--returns", 2).stderr


def test_a_walker_is_told_what_drifts_and_then_has_its_gait(command):
    words = "compass_gait", "--at-event", "step", "--returns", 2
    assert f"--ignore '{LEGS}'" in orbit(command, *words, "--after", 20, status=3)["message"]
    found = orbit(command, *words, "--ignore", LEGS)
    assert found["period"] == pytest.approx(2 * 0.7344606213, abs=1e-6)
    assert found["stable"] and len(found["multipliers"]) == 8


@pytest.mark.parametrize(
    "scenario, flags, reason",
    [
        (SPIRAL, ["--at-event", "top"], "state of rest"),
        (SPIRAL, ["--period", 6], "use --at-event"),
        (SPIRAL, ["--at-event", "top", "--stop", 2], "'top' does not happen"),
        (FORCED, ["--period", 3], "does not repeat"),
        (HOPPER, ["--at-event", "hop", "--set", "gain=1.5"], "no orbit was found"),
    ],
)
def test_a_search_that_fails_says_why(command, scenario, flags, reason):
    found = orbit(command, command.write(scenario), *flags, status=3)
    assert found["status"] == "failed" and reason in found["message"] and found["period"] is None


def test_a_failed_start_spares_the_files(command):
    command.write("kept", "a.csv")
    words = "--at-event", "hop", "--follow", "gain=1:3", "-o", "a.csv", "--plot", "a.svg"
    command("orbit", command.write(HOPPER), *words, status=3)
    assert command.read("a.csv") == "kept" and not (command.folder / "a.svg").exists()


def test_a_branch_that_is_lost_keeps_what_it_has(command):
    found = orbit(command, command.write(HOPPER), "--at-event", "hop", "--follow", "g=2:0", status=3)
    assert "under its min" in found["message"] and found["points"] == []
    assert found["branch"][-1]["value"] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "flags, complaint",
    [
        ([], "--at-event NAME, or --period T"),
        (["--at-event", "hop", "--period", 1], "not both"),
        (["--at-event", "hip"], "did you mean 'hop'"),
        (["--at-event", "hop", "--returns", 0], "--returns"),
        (["--at-event", "hop", "--after", "nan"], "--after"),
        (["--at-event", "hop", "--ignore", "g"], "not a state"),
        (["--at-event", "hop", "--ignore", "h,v"], "no state is left"),
        (["--at-event", "hop", "--stop", -1], "forward"),
        (["--at-event", "hop", "-o", "a.csv"], "--follow"),
        (["--at-event", "hop", "--follow", "gain=3"], "NAME=FROM:TO"),
        (["--at-event", "hop", "--follow", "gain=3:1:5"], "NAME=FROM:TO"),
        (["--at-event", "hop", "--follow", "gain=3:3"], "differ"),
        (["--at-event", "hop", "--follow", "gian=3:1"], "did you mean 'gain'"),
        (["--at-event", "hop", "--follow", "gains=3:1"], "is an array"),
        (["--at-event", "hop", "--follow", "h=3:1"], "is a state"),
        (["--at-event", "hop", "--follow", "g=0:1"], "under its min"),
        ([*FOLD, "--over", "a.csv"], "--plot"),
        (["--period", "1 - g"], "positive"),
        (["--period", "2 *"], "--period"),
        (["--period", "h"], "--period"),
        (["--period", "nothing"], "--period"),
        (["--period", "gains"], "not an array"),
    ],
)
def test_a_wrong_request_is_refused(command, flags, complaint):
    message = command("orbit", command.write(HOPPER), *flags, status=2).stderr
    assert complaint in message and "the_period" not in message


def test_an_interrupted_branch_is_written(command):
    file = command.write(FORCED)
    words = "--period", "2 * pi / w", "--follow", "w=2:1e-4", "--max-step", 1e-4, "-o", "a.csv", "--json"
    process = subprocess.Popen(command.line("orbit", file, *words), cwd=command.folder, stdout=subprocess.PIPE)
    while not (command.folder / "a.csv").exists():
        assert process.poll() is None
        time.sleep(0.01)
    time.sleep(2)
    process.send_signal(signal.SIGINT)
    found = json.loads(process.communicate(timeout=30)[0])
    assert process.returncode == 130 and found["message"] == "interrupted"
    assert len(command.rows("a.csv")) == len(found["branch"]) > 0


def test_a_branch_is_drawn_over_a_sweep_in_which_a_run_never_meets_the_event(command):
    command("sweep", "rimless_wheel", "--vary", "slope=0.01,0.08", "--at-event", "step", "--after", 5, "-o", "a.csv")
    assert command.rows("a.csv")[0]["speed"] == ""
    words = "orbit", "rimless_wheel", "--at-event", "step", "--follow", "slope=0.08:0.07"
    command(*words, "--over", "a.csv", "--plot", "a.svg")
    assert series_in(command, "a.svg")["sweep"].get("d")


@pytest.mark.parametrize(
    ("motion", "right", "wrong"),
    [
        ('flow.x = "-x * (1 + sin(t))"', "6.2832", 5),
        ('flow.x = "x + u"\ntransitions = [{ every = 0.25, reset.u = "-2 * x" }]', 0.5, 0.3),
    ],
)
def test_a_state_of_rest_has_only_the_period_of_its_forcing(command, motion, right, wrong):
    file = command.write(f"states = {{ x = 1, u = 0 }}\nrun.stop = 1\n{motion}")
    assert orbit(command, file, "--period", right)["stable"]
    assert "whole number of the forcing's periods" in orbit(command, file, "--period", wrong, status=3)["message"]


def test_an_approach_that_shrinks_to_the_tolerance_is_no_grazing(command):
    """It is short of 1 by about exp(-2 pi k) / 2 at each tick, and so never full."""
    file = command.write("""parameters.k = 1
states.x = 0.5
flow.x = "k * (1 - x)"
transitions = [{ name = "full", when = "x >= 1", reset.x = 0 }, { every = "2 * pi", reset.x = "x / 2" }]
run.stop = 60""")
    found = orbit(command, file, "--period", "2 * pi", "--follow", "k=1:40", status=3)
    assert found["points"] == [] and "shrunk to the tolerance" in found["message"] and "x >= 1" in found["message"]


@pytest.mark.parametrize(
    ("motion", "flags", "pole"),
    [
        ('flow.x = "1 + sin(t) - a * x"', ["--period", "2 * pi", "--follow", "a=1:-1"], 0),
        ('flow = { x = "v", v = "sin(t) - a * x" }', ["--period", "2 * pi", "--follow", "a=2:0.5"], 1),
        (
            'flow = { x = "v", v = -10 }\ntransitions = [{ name = "hop", when = "x <= 0", reset.v = "1 - a * v" }]',
            ["--at-event", "hop", "--follow", "a=0.5:1.5"],
            1,
        ),
    ],
)
def test_a_branch_that_runs_away_ends_at_its_pole(command, motion, flags, pole):
    file = command.write(f"parameters.a = 1\nstates = {{ x = 1, v = 0 }}\nrun.stop = 60\n{motion}")
    found = orbit(command, file, *flags)
    assert found["points"] == [] and "the orbit grows without bound" in found["message"]
    assert found["branch"][-1]["value"] == pytest.approx(pole, abs=2e-5)


def test_a_tight_tolerance_gives_a_walker_no_more_multipliers(command):
    words = "compass_gait", "--at-event", "step", "--returns", 2, "--ignore", LEGS
    usual, tight = orbit(command, *words), orbit(command, *words, "--rtol", 1e-11)
    assert tight["stable"] and len(tight["multipliers"]) == len(usual["multipliers"])
    for got, wanted in zip(tight["multipliers"], usual["multipliers"], strict=True):
        assert got == pytest.approx(wanted, abs=1e-5)
