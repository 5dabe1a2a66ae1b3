"""`sweep --carry`, and Poincaré sections."""

import math
import signal
import subprocess
import time

import pytest

RELAY = """
parameters = { u = 0 }
states = { x = 1, switches = 0 }
modes = { off = { flow = { x = "-x" } }, on = { flow = { x = "-2 * x" } } }
transitions = [
  { from = "off", to = "on", when = "u > 1", reset = { switches = "switches + 1" } },
  { from = "on", to = "off", when = "u < -1", reset = { switches = "switches + 1" } },
]
about = { x = { nominal = 1e-3 } }
run = { stop = 1 }
"""
CHAOS = "buck_converter", "--stop", 0.004, "--vary", "supply=32:35:12", "--carry"


def column(command, name, *words):
    command("sweep", *words, "-o", "a.csv")
    return [float(row[name] or "nan") for row in command.rows("a.csv")]


def test_states_and_modes_are_carried(command):
    words = command.write(RELAY), "--vary", "u=0,2,0,-2,0", "--carry"
    assert column(command, "switches", *words) == [0, 1, 1, 2, 2]
    assert column(command, "x", *words) == pytest.approx([math.exp(-k) for k in (1, 3, 5, 6, 7)])


def test_a_varied_state_keeps_its_own_value(command):
    found = column(command, "final.x", command.write(RELAY), "--vary", "x=1,2", "--carry")
    assert found == pytest.approx([1 / math.e, 2 / math.e])


def test_an_unknown_keeps_to_its_root(command):
    scenario = command.write("""
        parameters = { u = 0 }
        states = { x = 0 }
        flow = { x = "z" }
        algebraic = { z = { guess = 1, zero = "z - clamp(100 * (0.5 * z - u), -1, 1)" } }
        run = { stop = 1 }""")
    assert column(command, "z", scenario, "--vary", "u=0,1,0,-1,0", "--carry") == pytest.approx([1, -1, -1, 1, 1])


def test_a_failed_run_hands_on_what_it_was_given(command):
    scenario = command.write('parameters = { a = 0 }\nstates = { x = 1 }\nflow = { x = "a * x^2" }\nrun = { stop = 1 }')
    found = column(command, "x", scenario, "--vary", "a=-1,10,-1", "--carry")
    assert [row["status"] for row in command.rows("a.csv")] == ["finished", "failed", "finished"]
    assert found[::2] == pytest.approx([1 / 2, 1 / 3])


@pytest.mark.parametrize(
    "scenario, name, value, third",
    [("bouncing_ball", "e", 0.8, 7), ("belt_friction", "belt", 0.2, 9), ("woodpecker", "g", 9.81, 0.1)],
)
def test_three_thirds_make_the_whole_run(command, scenario, name, value, third):
    command("sweep", scenario, "--vary", f"{name}={value},{value},{value}", "--stop", third, "--carry", "-o", "a.csv")
    whole = command.summary(scenario, "--set", f"{name}={value}", "--stop", 3 * third)["values"]
    last = command.rows("a.csv")[-1]
    shared = whole.keys() & last.keys()
    assert len(shared) >= 2
    assert {key: float(last[key]) for key in shared} == pytest.approx({key: whole[key] for key in shared}, abs=1e-5)


@pytest.mark.parametrize("keeps_identity", [True, False])
def test_it_resumes_to_the_byte(command, keeps_identity):
    command("sweep", *CHAOS, "-o", "whole.csv")
    whole = command.read("whole.csv")
    command.write(whole[: 2 * len(whole) // 3], "cut.csv")
    if keeps_identity:
        command.write(command.read("whole.csv.sweep"), "cut.csv.sweep")
    command("sweep", *CHAOS, "-o", "cut.csv", "--resume")
    assert command.read("cut.csv") == whole
    assert "different scenario or sweep" in command("sweep", *CHAOS[:-1], "-o", "cut.csv", "--resume", status=2).stderr


def test_it_resumes_from_the_last_whole_note_that_its_rows_reach(command):
    words = command.write(RELAY), "--vary", "u=0:0:5", "--carry", "-o", "a.csv"
    command("sweep", *words)
    command.write("".join(command.read("a.csv").splitlines(keepends=True)[:5]), "a.csv")
    notes = "carry 2 1 7 0 \ncarry 4 1 8 0 \ncarry 3 1 9 0"
    command.write(command.read("a.csv.sweep").splitlines()[0] + "\n" + notes, "a.csv.sweep")
    command("sweep", *words, "--resume")
    assert [row["switches"] for row in command.rows("a.csv")] == ["0", "0", "0", "7", "7"]


def test_what_cannot_be_carried_is_refused(command):
    assert "--shard" in command("sweep", *CHAOS, "--shard", "0/2", status=2).stderr
    assert "delays" in command("sweep", "delayed_thermostat", "--vary", "lag=1,2", "--carry", status=2).stderr


def test_a_section_leaves_out_what_the_guard_pins(command):
    scenario = command.write("""
        states = { x = 1, u = 0, y = 1, v = 0, n = 0 }
        flow = { x = "u", u = "-x", y = "v", v = "-2 * y" }
        transitions = [{ name = "cut", rises = "x", reset = { n = "n + 1" } }]
        run = { stop = 100 }""")
    found = column(command, "y", scenario, "--at-event", "cut", "--plot", "a.svg")
    assert found == pytest.approx([math.cos(2**0.5 * math.pi * (1.5 + 2 * k)) for k in range(16)], abs=1e-6)
    assert "Poincaré section" in command.read("a.svg") and "Not drawn: x, u, n." in command.read("a.svg")


def test_one_moving_state_gives_a_return_map(command):
    command("sweep", "bouncing_ball", "--at-event", "bounce", "--plot", "a.svg")
    assert "next v" in command.read("a.svg")


def test_an_interrupted_section_keeps_its_points(command):
    words = "buck_converter", "--stop", 1e5, "--at-event", "clock", "-o", "a.csv", "--plot", "a.svg"
    process = subprocess.Popen(command.line("sweep", *words), cwd=command.folder)
    while not (command.folder / "a.csv").exists() or not command.read("a.csv"):
        assert process.poll() is None
        time.sleep(0.01)
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130
    assert command.rows("a.csv")[1]["status"] == "running" and "Poincaré section" in command.read("a.svg")
