"""What an FMU declares, and that it does not depend on the values that it was exported with."""

import math
from pathlib import Path

import fmpy
import pytest
from importer import Importer

SCENARIOS = Path(__file__).resolve().parents[2] / "scenarios"
VERSIONS = pytest.mark.parametrize("version", [2, 3])
DELAY = 'parameters = { k = 0 }\nstates = { x = 1 }\nflow = { x = "-delay(x, k)" }\nrun.stop = 1'
THRESHOLDS = """parameters = { a = 1, b = 1 }
states = { x = 0, first = 0, second = 0 }
flow = { x = 1 }
transitions = [{ rises = "x - a", reset = { first = "t" } }, { rises = "x - b", reset = { second = "t" } }]
run.stop = 3"""
PLANT = """parameters = { gain = 2, x0 = 1, rate = "gain / 4", period = 1 }
inputs = { u = 0, d = 0 }
states = { x = "x0", v = 0, sampled = 0 }
define = { direct = "gain * u", switched = "sign(u - x)", inner = "clamp(x, -1, 1)", wave = "sin(t)" }
flow = { x = "v", v = "rate * (u - x) + d" }
transitions = [{ every = "period", reset = { sampled = "u" } }]
run.stop = 1"""


def simulate(model, kind, **starts):
    return fmpy.simulate_fmu(str(model.folder), fmi_type=kind, relative_tolerance=1e-10, start_values=starts)[-1]


@VERSIONS
def test_a_delay_that_was_zero_at_export_is_still_one(command, version):
    model = Importer(command, DELAY, version, kind=None)
    assert model.description.modelExchange is None
    assert simulate(model, "CoSimulation", k=0.5)["x"] == pytest.approx(0.125)
    assert simulate(model, "CoSimulation")["x"] == pytest.approx(math.exp(-1))


@VERSIONS
@pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
def test_thresholds_that_were_equal_can_be_set_apart(command, version, kind):
    equal, apart = (Importer(command, THRESHOLDS, version, None, ["--set", f"b={b}"]) for b in (1, 2))
    assert list(equal.variables) == list(apart.variables)
    assert equal.description.numberOfEventIndicators == 2
    for model, b in ((equal, 2), (apart, 1), (equal, 0.5)):
        last = simulate(model, kind, b=b)
        assert (last["first"], last["second"]) == pytest.approx((1, b))


def test_a_zero_gain_at_export_hides_no_dependency_or_switch(command):
    text = """parameters.k = 0
inputs.u = 0
states.x = 0
define.y = "if(k == 0, 0, k * abs(u))"
flow.x = "y"
run.stop = 1"""
    model = Importer(command, text, 2, kind=None)
    assert "u" in model.dependencies()["y"]
    assert simulate(model, "ModelExchange", k=2, u=-3)["x"] == pytest.approx(6)


@VERSIONS
def test_causality_follows_set(command, version):
    text = (
        'parameters = { a = 1, b = 2, c = "2 * a" }\nstates = { x = 0, y = "a" }\nflow = { x = "b + c" }\nrun.stop = 1'
    )
    model = Importer(command, text, version, flags=["--set", "b=3*a", "--set", "c=5", "--set", "y=7", "--set", "x=a"])
    b, c, x, y = (model.variables[name] for name in "bcxy")
    assert (b.causality, b.start, c.causality, float(c.start)) == ("calculatedParameter", None, "parameter", 5)
    assert (x.start, float(y.start)) == (None, 7)
    assert "calculates" in model.refuses(model.__setitem__, "b", 1)
    model["a"], model["c"] = 2, 1
    model.start().fmu.doStep(0, 1)
    assert (model["b"], model["x"]) == pytest.approx((6, 2 + 7))


def test_a_zero_in_a_matrix_can_be_set_unless_it_breaks_a_loop(command):
    text = """parts.plant = { component = "blocks.state_space", A = [[0, 1], [0, 0]], B = [0, 1], C = [1, 0], u = "%s" }
run.stop = 1"""
    free, looped = (Importer(command, text % u) for u in ("1", "1 - plant.y[1]"))
    assert [model.variables["plant.D[1,1]"].causality for model in (free, looped)] == [
        "parameter",
        "calculatedParameter",
    ]
    assert "'plant.D[1,1]' built in" in command("export-fmu", "scenario.toml", "-o", "a.fmu").stderr
    looped["plant.A[2,1]"] = -3
    looped.start().fmu.doStep(0, 1)
    assert looped["plant.y[1]"] == pytest.approx((1 - math.cos(2)) / 4)


def test_a_strictly_proper_block_closes_no_loop(command):
    text = 'inputs.u = 0\nparts.lag = { component = "blocks.transfer_function", den = [1, 1], u = "u" }\nrun.stop = 1'
    assert "u" not in Importer(command, text, kind=None).dependencies()["lag.y"]


def test_what_is_built_into_the_model_is_calculated_and_a_tableau_is_not(command):
    text = """parameters = { n = 2, knee = 1, top = 3, size = 8, a = 1 }
states = { "x[1:n]" = 1, y = 1 }
tables.f = { x = [0, "knee"], values = [0, "top"] }
flow = { x = "f(0.5)", y = "y^2" }
about.y.nominal = "size"
[run]
stop = 0.5
step = 0.5
tableau = { a = [[], ["a"]], b = ["1 - 1 / (2 * a)", "1 / (2 * a)"], c = [0, "a"] }"""
    model = Importer(command, text)
    settable = {name for name, each in model.variables.items() if each.causality == "parameter"}
    assert settable == {"top", "a"}
    model["top"], model["a"] = 5, 0.5
    model.start().fmu.doStep(0, 0.5)
    assert (model["x[2]"], model["y"]) == pytest.approx((1 + 0.5 * 2.5, 1 + 0.5 * 1.25**2))


@VERSIONS
def test_outputs_list_what_they_follow_and_no_more(command, version):
    model = Importer(command, PLANT, version, kind=None)
    assert model.dependencies() == {
        "x": {"x"},
        "v": {"v"},
        "sampled": set(),
        "direct": {"u", "gain"},
        "switched": {"u", "x"},
        "inner": {"x"},
        "wave": {"t"},
    }
    assert model.dependencies("derivatives") == {"der(x)": {"v"}, "der(v)": {"gain", "u", "x", "d"}}
    at_start = model.dependencies("initialUnknowns")
    assert [at_start[name] for name in ("rate", "x", "switched")] == [{"gain"}, {"x0"}, {"u", "x0"}]


@pytest.mark.parametrize(
    ("lines", "follows"),
    [
        ('define.y = "sign(v)"\nflow = { x = "v", v = "u - y" }', True),
        ('define.y = "sign(v)"\nflow = { x = "y", v = "u" }', False),
        ('define.y = "delay(u, 1)"\nflow.x = "y"', False),
        (
            'algebraic = { y = { guess = 0, zero = "y^3 + y - x" }, z = { guess = 0, zero = "z - y - u" } }\n'
            'flow.x = "z"',
            False,
        ),
        (
            'algebraic = { y = { guess = 0, zero = "y^3 + y - z" }, z = { guess = 0, zero = "z - x - u" } }\n'
            'flow.x = "z"',
            True,
        ),
        (
            'define.y = "c.force"\nflow = { x = "v", v = "u - 1" }\ninertia = [{ of = ["v"], mass = 1 }]\n'
            'contacts = [{ name = "c", gap = "x" }]',
            True,
        ),
    ],
    ids=["sliding", "no_sliding", "delay", "upstream_unknown", "downstream_unknown", "force"],
)
def test_an_input_is_listed_just_where_an_output_follows_it_at_once(command, lines, follows):
    model = Importer(command, f"inputs.u = 0\nstates = {{ x = 0, v = 0 }}\n{lines}\nrun.stop = 1")
    assert ("u" in model.dependencies()["y"]) == follows
    model.start().fmu.doStep(0, 0.5)
    before = model["y"]
    model["u"] = 0.25
    assert (abs(model["y"] - before) > 1e-3) == follows


@VERSIONS
def test_about_gives_units_descriptions_nominals_and_bounds(command, version):
    about = """
about.gain = { unit = "N/m", text = "Stiffness <&>", min = 1, max = 5 }
about.v = { unit = "m/s", nominal = 3e-3 }
about.u = { min = -1, max = "gain" }"""
    model = Importer(command, PLANT + about, version, "ModelExchange")
    gain, v, u = (model.variables[name] for name in ("gain", "v", "u"))
    assert (gain.unit, gain.description, float(gain.min), float(gain.max)) == ("N/m", "Stiffness <&>", 1, 5)
    assert (v.unit, float(v.nominal), float(u.min), u.max) == ("m/s", 3e-3, -1, None)
    assert {unit.name for unit in model.description.unitDefinitions} == {"N/m", "m/s"}
    model["gain"] = 6
    assert "over its max of 5" in model.refuses(model.begin().fmu.exitInitializationMode)


@VERSIONS
def test_modes_are_enumerations_and_can_still_be_read_as_integers(command, version):
    text = """modes = { cold = {}, hot = {} }
transitions = [{ from = "cold", to = "hot", at = 1 }]
states.x = 0
run.stop = 2"""
    model = Importer(command, text, version).start()
    mode = model.variables["main.mode"]
    assert mode.type == "Enumeration"
    assert [(item.name, int(item.value)) for item in mode.declaredType.items] == [("cold", 0), ("hot", 1)]
    model.fmu.doStep(0, 1.5)
    for get in ["getInteger"] if version == 2 else ["getInt64", "getInt32"]:
        assert getattr(model.fmu, get)([mode.valueReference]) == [1]


@VERSIONS
def test_parameters_that_the_run_reads_as_it_goes_are_tunable(command, version):
    variables = Importer(command, PLANT, version, kind=None).variables
    kinds = [variables[name].variability for name in ("gain", "rate", "x0", "period")]
    assert kinds == ["tunable", "tunable", "fixed", "fixed"]


def test_a_description_goes_with_its_own_model_alone(command):
    model = Importer(command, PLANT, kind=None)
    image = model.folder / "resources/model.bin"
    image.write_bytes(image.read_bytes()[:-1])
    with pytest.raises(Exception, match="instantiate"):
        model.instantiate("CoSimulation")
    assert "damaged" in model.log[0][2]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('flow.x = "clamp(x, -1, p)"', "lower limit of clamp (line 4)"),
        ('transitions = [{ every = "p", reset.x = 0 }]', "period"),
        ('flow.x = "delay(x, p)"', "lag"),
    ],
)
def test_a_value_that_the_command_would_refuse_is_refused(command, lines, cause):
    model = Importer(command, f"parameters.p = 1\nstates.x = 1\nrun.stop = 1\n{lines}")
    model["p"] = -2
    assert cause in model.refuses(lambda: model.start().fmu.doStep(0, 1))


@pytest.mark.parametrize("file", sorted(SCENARIOS.glob("*.toml")), ids=lambda file: file.stem)
def test_each_scenario_runs_as_the_command_does_and_has_no_slope_that_it_does_not_declare(command, file):
    model = Importer(command, file.read_text(encoding="utf-8"))
    # Short enough for chaos to leave the digits alone.
    stop = 0.0713 * float(model.description.defaultExperiment.stopTime)
    model.start().fmu.doStep(0, stop)
    wanted = {
        name: value for name, value in command.summary(file, "--stop", stop)["values"].items() if value is not None
    }
    assert {name: model[name] for name in wanted} == pytest.approx(wanted, rel=1e-5, abs=1e-5)
    if "delay(" in file.read_text(encoding="utf-8"):
        return
    outputs = {name: knowns for name, knowns in model.dependencies().items() if name in wanted}
    knowns = [name for name, each in model.variables.items() if each.causality in ("input", "parameter")]
    knowns += [each.variable.derivative.name for each in model.description.derivatives]
    for known in knowns:
        slopes = model.slopes(" ".join(outputs), known, [1])
        assert [name for name, slope in zip(outputs, slopes, strict=True) if slope and known not in outputs[name]] == []


@VERSIONS
def test_an_input_follows_its_formula_until_it_is_set(command, version):
    text = 'parameters.a = 1\ninputs = { u = "a", w = "a" }\nstates.x = 0\nflow.x = "u + w"\nrun.stop = 1'
    model = Importer(command, text, version)
    assert float(model.variables["u"].start) == 1
    model["a"], model["w"] = 5, 1
    assert model["u"] == 5
    model.start().fmu.doStep(0, 1)
    assert model["x"] == pytest.approx(6)


def test_it_warns_of_a_trigger_that_a_held_input_cannot_fire(command):
    text = 'inputs.u = 0\nstates.x = 0\ntransitions = [{ name = "edge", %s, reset.x = 1 }]\nrun.stop = 1'
    warnings = [
        command("export-fmu", command.write(text % trigger), "-o", "a.fmu").stderr
        for trigger in ('rises = "u - 1"', 'becomes = "u > 1"', 'rises = "u - t"')
    ]
    assert ["'edge' never fires" in each for each in warnings] == [True, False, False]
