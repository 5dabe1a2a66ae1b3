"""Arrays, parts and measures through Python, pickles, Dask and FMUs."""

import math
import pickle
import shutil

import fmpy
import numpy as np
import pytest
import saltus
from dask.distributed import Client
from fmpy.validation import validate_fmu

LAG = """
parameters.tau = 1
inputs.u = 0
states.y = 0
tables.gain.file = "gain.csv"
flow.y = "(gain(u) - y) / tau"
"""
PLANT = """
parameters = { n = 2, tau = [1, 0.5] }
inputs."u[1:n]" = 1
states = { charge = 1e-9, P = [[1, 2], [3, 4]] }
flow.charge = "-charge"
parts."lag[i in 1:n]" = { component = "parts/lag.toml", tau = "tau[i]", u = "u[i]" }
measures = { top.max = "lag[2].y", never.first = "t > 9" }
require.low = "lag.y < 1.5"
about.charge = { unit = "C <&>", text = "Charge", nominal = 1e-9, min = 0 }
run.stop = 1
"""
ENDS = [2 * (1 - math.exp(-1)), 2 * (1 - math.exp(-2))]


@pytest.fixture
def plant_file(command):
    (command.folder / "parts").mkdir()
    command.write(LAG, "parts/lag.toml")
    command.write("u,gain\n0,0\n10,20\n", "parts/gain.csv")
    return command.folder / command.write(PLANT)


@pytest.fixture
def plant(plant_file):
    """With its files gone."""
    scenario = saltus.load(plant_file)
    shutil.rmtree(plant_file.parent / "parts")
    return pickle.loads(pickle.dumps(scenario))


def test_a_result_has_whole_arrays_and_measures(plant):
    result = plant.run()
    assert result["lag.y"][-1] == pytest.approx(ENDS) and result["P"][0].tolist() == [[1, 2], [3, 4]]
    assert result.measures == {"top": pytest.approx(ENDS[1]), "never": None}
    assert result.violated == {"low": pytest.approx(math.log(4) / 2, abs=1e-6)}
    wider = plant.run(set={"n": 3, "tau": np.array([1, 1, 0.5]), "u[1]": 0})
    assert wider["lag.y"][-1] == pytest.approx([0, *ENDS])
    assert "lag[2].y" in result.plot(columns="lag[2].y", window=(0.5, None)).svg


def test_a_host_sets_arrays_and_saves_measures(plant):
    simulation = plant.start()
    simulation.advance_to(0.5)
    saved = simulation.save()
    simulation.set("u", [0, 0])
    simulation.set("charge", 2e-9)
    simulation.advance_to(1)
    assert simulation["lag.y"][1] == pytest.approx(2 * (1 - math.exp(-1)) * math.exp(-1))
    assert simulation["charge"] == pytest.approx(2e-9 * math.exp(-0.5), abs=0, rel=1e-6)
    assert simulation.measures.top == pytest.approx(ENDS[0]) and not simulation.violated
    simulation.restore(saved)
    simulation.advance_to(1)
    assert simulation.measures.top == pytest.approx(ENDS[1])
    with pytest.raises(saltus.Error, match="shape"):
        simulation.set("u", [1, 2, 3])


def test_a_host_goes_backward():
    simulation = saltus.loads('states.x = 1\nflow.x = "x"\nrun.stop = 1').start(stop=-2)
    simulation.advance_to(-1)
    assert (simulation.t, simulation["x"]) == pytest.approx((-1, math.exp(-1)))
    with pytest.raises(saltus.Error, match="to t = 0 from t = -1"):
        simulation.advance_to(0)


def test_workers_get_the_files_of_components(plant):
    with Client(processes=False, dashboard_address=None) as client:
        table = saltus.sweep(plant, vary={"tau[2]": [1, 0.5]}, client=client)
    assert table["top"] == pytest.approx(ENDS)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
def test_an_fmu_carries_parts_tables_and_what_is_said_about_them(command, plant_file, version, interface):
    fmu = str(command.folder / "plant.fmu")
    command("export-fmu", plant_file, "-o", fmu, "--fmi", version)
    shutil.rmtree(command.folder / "parts")
    assert validate_fmu(fmu) == []
    variables = {variable.name: variable for variable in fmpy.read_model_description(fmu).modelVariables}
    charge = variables["charge"]
    assert (charge.unit, charge.description, float(charge.nominal), float(charge.min)) == ("C <&>", "Charge", 1e-9, 0)
    assert variables["n"].causality == "calculatedParameter"
    names = ["lag[1].y", "charge", "top"]
    last = fmpy.simulate_fmu(
        fmu, fmi_type=interface, relative_tolerance=1e-9, start_values={"tau[1]": 0.5}, output=names
    )[-1]
    assert (last["lag[1].y"], 1e9 * last["charge"]) == pytest.approx((ENDS[1], math.exp(-1)), abs=1e-5)
    assert last["top"] == pytest.approx(ENDS[1] if interface == "CoSimulation" else math.nan, nan_ok=True)
