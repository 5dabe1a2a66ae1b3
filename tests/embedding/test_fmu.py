import math
import shutil

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

FALL = math.sqrt(20 / 9.81)
VERSIONS = pytest.mark.parametrize("version", [2, 3])
INTERFACES = pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
LAG = """
parameters = { tau = 1, rate = "1 / tau" }
inputs = { u = 0 }
states = { x = 0 }
flow = { x = "rate * (clamp(u, -1, 1) - x)" }
run = { stop = 1 }
"""


def export(command, scenario, version=3, *flags):
    command("export-fmu", scenario, "-o", "my model.fmu", "--fmi", version, *flags)
    return str(command.folder / "my model.fmu")


def simulate(fmu, interface, **more):
    return fmpy.simulate_fmu(fmu, fmi_type=interface, relative_tolerance=1e-10, **more)


@VERSIONS
@pytest.mark.parametrize(
    "scenario",
    [
        "bouncing_ball",
        "belt_friction",
        "jumping_robot",
        "sampled_controller",
        "diode_rectifier",
        "delayed_thermostat",
        "woodpecker",
        "ideal_bridge",
    ],
)
def test_validation_finds_nothing(command, scenario, version):
    assert validate_fmu(export(command, scenario, version)) == []


@VERSIONS
@INTERFACES
def test_the_ball_bounces_with_the_importers_parameters(command, version, interface):
    last = simulate(export(command, "bouncing_ball", version), interface, stop_time=3, start_values={"e": 0.5})[-1]
    since = 3 - 2 * FALL
    assert (last["h"], last["v"]) == pytest.approx(
        (9.81 * since * (FALL / 4 - since / 2), 9.81 * (FALL / 4 - since)), abs=1e-6
    )


@VERSIONS
@INTERFACES
def test_a_plant_follows_its_input_past_the_scenarios_stop(command, version, interface):
    fmu = export(command, command.write(LAG), version)
    assert validate_fmu(fmu) == []
    steps = np.array([(0, 0.5), (1, 0.5), (1, 3), (2, 3)], dtype=[("time", float), ("u", float)])
    result = simulate(fmu, interface, stop_time=2, input=steps, start_values={"tau": 0.5}, output_interval=0.125)
    assert result["x"][-1] == pytest.approx(1 - (1 - 0.5 * (1 - math.exp(-2))) * math.exp(-2), abs=1e-6)


def test_an_input_that_moves_between_events_meets_its_corner(command):
    ramp = np.array([(0, 0), (1.9, 1.9)], dtype=[("time", float), ("u", float)])
    result = simulate(export(command, command.write(LAG)), "ModelExchange", stop_time=1.9, input=ramp)
    # FMPy holds an input within each step of its solver, so the corner is exact and x is not.
    assert set(result["time"][1:][np.diff(result["time"]) == 0].round(9)) == {1}


@VERSIONS
@INTERFACES
@pytest.mark.parametrize("scenario", ["sampled_controller", "thermostat", "papers/oregan", "recorded"])
def test_clocks_modes_stops_and_recordings(command, version, interface, scenario):
    if scenario == "recorded":
        scenario = command.root / "tests/cases/events/recorded_input.toml"
    flags = "--method", "auto", "--step", ""
    expected = command.summary(scenario, *flags)
    last = simulate(export(command, scenario, version, *flags), interface)[-1]
    name = next(iter(expected["values"]))
    assert last[name] == pytest.approx(expected["values"][name], abs=2e-3 if expected["status"] == "stopped" else 1e-5)


@VERSIONS
def test_co_simulation_passes_the_zeno_time_and_model_exchange_says_why_not(command, version, capfd):
    fmu = export(command, "bouncing_ball", version)
    result = simulate(fmu, "CoSimulation", stop_time=20)
    assert result["h"].min() > -1e-12 and (result["h"][-1], result["v"][-1]) == pytest.approx((0, 0), abs=1e-12)
    with pytest.raises(FMICallException):
        simulate(export(command, "sliding_mode_control", version), "ModelExchange", debug_logging=True)
    assert "use Co-Simulation" in capfd.readouterr().out


def test_an_input_can_cross_under_model_exchange(command):
    file = command.write(LAG + 'transitions = [{ rises = "u - 0.5", stop = true }]')
    ramp = np.array([(0, 0), (3, 2)], dtype=[("time", float), ("u", float)])
    assert simulate(export(command, file), "ModelExchange", input=ramp)["time"][-1] == pytest.approx(0.75)


def test_delays_get_co_simulation_alone(command):
    assert "it has delays" in command("export-fmu", "delayed_thermostat", "-o", "a.fmu").stderr
    assert fmpy.read_model_description(command.folder / "a.fmu").modelExchange is None


@VERSIONS
@pytest.mark.parametrize(
    ("case", "name", "wanted"),
    [("ball_comes_to_rest", "ground.force", 19.62), ("full_bridge", "v", 302.134518117), ("clutch", "w2", 10)],
)
def test_contacts_and_diodes_get_co_simulation_alone(command, version, case, name, wanted):
    fmu = export(command, command.root / f"tests/cases/contacts/{case}.toml", version)
    assert fmpy.read_model_description(fmu).modelExchange is None
    assert simulate(fmu, "CoSimulation", output_interval=0.005)[-1][name] == pytest.approx(wanted, abs=1e-4)


def test_early_return_and_event_mode_show_both_sides_of_a_bounce(command):
    result = simulate(
        export(command, "bouncing_ball"),
        "CoSimulation",
        stop_time=2,
        output_interval=1,
        use_event_mode=True,
        early_return_allowed=True,
    )
    assert result["v"][abs(result["time"] - FALL) < 1e-9] == pytest.approx([-9.81 * FALL, 0.8 * 9.81 * FALL])


@VERSIONS
def test_a_serialised_state_goes_on_bit_for_bit_in_another_instance(command, version):
    folder = fmpy.extract(export(command, "delayed_thermostat", version))
    description = fmpy.read_model_description(folder)
    first, second = (fmpy.instantiate_fmu(folder, description, "CoSimulation") for _ in range(2))
    spelling, real = ("FMUstate", "Real") if version == 2 else ("FMUState", "Float64")

    def call(fmu, verb, *arguments):
        name = next(name for name in dir(fmu) if name.lower() == (verb + spelling).lower())
        return getattr(fmu, name)(*arguments)

    getattr(first, "set" + real)([1], [2.5])
    first.enterInitializationMode()
    first.exitInitializationMode()
    first.doStep(0, 7)
    call(second, "set", call(second, "deserialize", call(first, "serialize", call(first, "get"))))
    for fmu in (first, second):
        fmu.doStep(7, 20)
    assert getattr(first, "get" + real)([0, 1, 3]) == getattr(second, "get" + real)([0, 1, 3])
    shutil.rmtree(folder)


@VERSIONS
@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        ('flow = { x = 1, y = "if(u > x, 1, 0)" }', 1.9),
        ('flow = { x = 1, y = "sign(u - x)" }', 1.9 - 1.1),
        ('flow.x = 1\ntransitions = [{ rises = "u - x", reset.y = "y + t" }]', 1.1),
        ('flow.x = 1\ntransitions = [{ becomes = "u > x", reset.y = "y + t" }]', 1.1),
    ],
)
@pytest.mark.parametrize(("solver", "within"), [("CVode", 1e-5), ("Euler", 2e-2)])
def test_an_input_overtakes_a_state_under_model_exchange(command, version, lines, wanted, solver, within):
    file = command.write(f"inputs.u = -1\nstates = {{ x = 0.1, y = 0 }}\nrun.stop = 3\n{lines}")
    ramp = np.array([(0, -1), (4, 7)], dtype=[("time", float), ("u", float)])
    options = {"input": ramp, "solver": solver, "step_size": 1 / 512, "output_interval": 1 / 512, "timeout": 20}
    last = simulate(export(command, file, version), "ModelExchange", **options)[-1]
    assert (last["time"], last["y"]) == pytest.approx((3, wanted), abs=within)
