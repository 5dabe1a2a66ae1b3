"""The ball, the plant and a model made of blocks, to their known answers, in each importer that is installed.

FMPy always is. `tools/check-pyfmi` runs these with PyFMI.
"""

import math
import os

import numpy as np
import pytest
from scipy.integrate import solve_ivp

VERSIONS = pytest.mark.parametrize("version", [2, 3])
KINDS = pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
USES_PYFMI = os.environ.get("SALTUS_IMPORTER") == "pyfmi"
FALL = math.sqrt(20 / 9.81)


def load(file, kind):
    import pyfmi

    try:
        return pyfmi.load_fmu(file, kind={"CoSimulation": "CS", "ModelExchange": "ME"}[kind])
    except pyfmi.exceptions.InvalidFMUException as error:
        if "FMI3 Co-Simulation FMUs is not yet supported" in str(error):
            pytest.skip(str(error))
        raise


def last_values(file, kind, stop, starts, names):
    if not USES_PYFMI:
        import fmpy

        last = fmpy.simulate_fmu(file, fmi_type=kind, stop_time=stop, relative_tolerance=1e-10, start_values=starts)[-1]
        return [last[name] for name in names]
    model = load(file, kind)
    for name, value in starts.items():
        model.set(name, value)
    options = model.simulate_options()
    options["result_handling"] = None
    if kind == "ModelExchange":
        options["CVode_options"].update(rtol=1e-10, atol=1e-12, verbosity=50)
        options["with_jacobian"] = True
    model.simulate(final_time=stop, options=options)
    return [model.get(name)[0] for name in names]


@pytest.fixture
def export(command, version, monkeypatch):
    monkeypatch.chdir(command.folder)

    def run(scenario):
        command("export-fmu", command.root / scenario, "-o", "model.fmu", "--fmi", version)
        return str(command.folder / "model.fmu")

    return run


@VERSIONS
@KINDS
def test_the_ball(export, kind):
    since = 3 - 2 * FALL
    assert last_values(export("scenarios/bouncing_ball.toml"), kind, 3, {"e": 0.5}, "hv") == pytest.approx(
        [9.81 * since * (FALL / 4 - since / 2), 9.81 * (FALL / 4 - since)], abs=1e-6
    )


@VERSIONS
@KINDS
def test_the_plant(export, kind):
    def flow(t, y):
        twist = y[0] - y[2]
        torque = 400 * (twist - max(-0.02, min(0.02, twist)))
        return [y[1], 20 - 10 * y[1] - torque, y[3], torque - 8 * y[3]]

    wanted = solve_ivp(flow, (0, 0.5), np.zeros(4), rtol=1e-12, atol=1e-13).y[:, -1]
    names = ["motor", "motor_speed", "load", "load_speed"]
    assert last_values(export("examples/plant.toml"), kind, 0.5, {"u": 3}, names) == pytest.approx(wanted, abs=1e-6)


@VERSIONS
@KINDS
def test_a_loop_of_blocks(export, kind):
    file = export("tests/cases/blocks/pid_linear.toml")
    assert last_values(file, kind, 2, {"wp": 0.5, "wd": 0}, ["plant.y"]) == pytest.approx([0.88438928095], abs=1e-7)


@pytest.mark.skipif(not USES_PYFMI, reason="it tests PyFMI's own linearization")
@pytest.mark.parametrize("version", [2])
@pytest.mark.parametrize("by_differences", [False, True])
def test_the_state_space_model_of_the_plant(export, by_differences):
    model = load(export("examples/plant.toml"), "ModelExchange")
    model.force_finite_differences = by_differences
    model.set("motor", 1)
    model.initialize()
    model.event_update()
    model.enter_continuous_time_mode()
    a, b, c, d = (matrix.toarray() for matrix in model.get_state_space_representation())
    wanted = [[0, 1, 0, 0], [-400, -10, 400, 0], [0, 0, 0, 1], [400, 0, -400, -8]]
    assert a == pytest.approx(np.array(wanted), abs=1e-4)
    assert b.ravel() == pytest.approx([0, 20, 0, 0], abs=1e-4)
    assert c == pytest.approx(np.vstack([np.eye(4), [400, 0, -400, 0]]), abs=1e-4)
    assert not d.any()
