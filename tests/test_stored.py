"""What users stored with an earlier release must still open. Add files to tests/stored, and never change one."""

import json
import math
import pickle
import shutil
from pathlib import Path

import pytest
import saltus

STORED = Path(__file__).parent / "stored"
# The index has what the release that saved each state went on to: its next two events, and its final values.
STATES = json.loads((STORED / "state_1/index.json").read_text())


@pytest.mark.parametrize("method", ["auto", "bdf", "nprk34"])
def test_a_state_of_format_1_goes_on(method):
    scenario = saltus.load(STORED / "scenario.toml")
    simulation, whole = scenario.start(method=method), scenario.run(method=method)
    simulation.restore((STORED / f"state_1_{method}.bin").read_bytes())
    assert simulation.t == 0.9 and simulation.advance_to(2) == "finished"
    assert [simulation[name] for name in "hvxyn"] == pytest.approx([whole[name][-1] for name in "hvxyn"], abs=1e-6)


def assert_ends_as(case, simulation):
    assert simulation.advance_to(math.inf) == "finished" and simulation.mode() == case["mode"]
    within = 30 * case["options"].get("rtol", 1e-8)
    assert {name: simulation[name] for name in case["final"]} == pytest.approx(case["final"], abs=within)
    return within


@pytest.mark.parametrize("case", STATES, ids=lambda case: case["state"])
def test_a_state_of_format_1_goes_on_to_the_same_answer(case):
    simulation = saltus.load(STORED / "state_1" / case["scenario"]).start(**case["options"])
    simulation.restore((STORED / "state_1" / case["state"]).read_bytes())
    assert simulation.t == case["t"]
    events = []
    simulation.on_event(events.append)
    within = assert_ends_as(case, simulation)
    logged = [(event.kind, event.name, event.t) for event in events if event.kind != "switch"]
    expected = case["next_events"]
    if case["state"] == "stiff_auto_bdf.bin":
        # That release's own second event was 6e-7 late, which is more than is allowed here. A tight run stands in.
        tight = saltus.load(STORED / "state_1" / case["scenario"]).run(rtol=1e-13, atol=1e-15)
        expected = [(event.kind, event.name, event.t) for event in tight.events]
    assert logged[:2] == [(kind, name, pytest.approx(t, abs=within)) for kind, name, t in expected]


# Each of these was saved a little after the state of format 1 with its name, and so has the same end.
@pytest.mark.parametrize("path", sorted((STORED / "state_2").glob("*.bin")), ids=lambda path: path.name)
def test_a_state_of_format_2_goes_on_to_the_same_answer(path):
    (case,) = (case for case in STATES if case["state"] == path.name)
    simulation = saltus.load(STORED / "state_1" / case["scenario"]).start(**case["options"])
    simulation.restore(path.read_bytes())
    assert simulation.t > case["t"]
    assert_ends_as(case, simulation)


def test_a_pickled_scenario_runs():
    assert (
        pickle.loads((STORED / "scenario_1.pickle").read_bytes()).run() == saltus.load(STORED / "scenario.toml").run()
    )


@pytest.mark.parametrize("names", [["sweep_1.csv", "sweep_1.csv.sweep"], ["sweep_1.csv"]])
def test_a_sweep_of_format_1_resumes(command, names):
    for name in names:
        shutil.copy(STORED / name, command.folder)
    command(
        "sweep", STORED / "scenario.toml", "--vary", "e=uniform(0.1,0.5)", "--runs", 6, "-o", "sweep_1.csv", "--resume"
    )
    assert [row["run"] for row in command.rows("sweep_1.csv")] == list("012345")
