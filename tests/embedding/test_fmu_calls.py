"""The standard's rules for calls: their order, the log, events, tuning and derivatives."""

import ctypes
import math

import pytest
from importer import ERROR, Importer

VERSIONS = pytest.mark.parametrize("version", [2, 3])
KINDS = pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
PENDULUM = """parameters = { k = 4, twice = "2 * k", x0 = 0.5 }
inputs.u = 0.25
states = { x = "x0", v = 0.125 }
define.y = "x * clamp(u, -1, 1) + t"
flow = { x = "v", v = "u - twice * sin(x)" }
about.v.nominal = 1e-3
run.stop = 1"""
SAMPLER = """inputs.u = 0
states = { held = 0, x = 0, passed = 0 }
flow.x = 1
transitions = [
    { every = 0.5, reset = { held = "u" } },
    { name = "50% #1", rises = "x - 1", reset = { passed = "passed + 1" } },
]
run.stop = 2"""
RAMP = """parameters = { a = 1, rate = "2 * a", period = 1 }
states = { x = 0, n = 0, late = 0 }
flow.x = "rate"
transitions = [{ every = "period", reset = { n = "n + 1" } }, { when = "a > 2 and late == 0", reset = { late = "t" } }]
about.a.max = 10
run.stop = 2"""


@VERSIONS
def test_a_state_is_set_by_its_reference_in_continuous_time(command, version):
    model = Importer(command, PENDULUM, version, "ModelExchange").start()
    model["x"], model["v"] = 1, 3
    assert (model["der(x)"], model["der(v)"]) == pytest.approx((3, 0.25 - 8 * math.sin(1)))
    states = (ctypes.c_double * 2)()
    model.fmu.getContinuousStates(states, 2)
    assert list(states) == [1, 3]


@pytest.mark.parametrize("early", [False, True])
def test_a_tick_sees_an_input_that_was_set_in_its_event_mode(command, early):
    model = Importer(command, SAMPLER, event_mode_used=True, early_return_allowed=early).start()
    time = 0
    for tick in range(4):
        model["u"] = 10 + tick
        assert model.leave_event() == pytest.approx(time + 0.5)
        assert model["held"] == 10 + tick
        has_event, _, _, time = model.fmu.doStep(time, 2 if early else 0.5)
        assert has_event and time == pytest.approx(0.5 * (tick + 1))
        model.fmu.enterEventMode()
    assert model["passed"] == 1


@VERSIONS
def test_so_does_one_that_comes_with_a_crossing_under_model_exchange(command, version):
    model = Importer(command, SAMPLER, version, "ModelExchange").start()
    for time in (0.5, 1):
        model.fmu.setTime(time)
        model["x"] = time + 1e-9
        model.fmu.completedIntegratorStep()
        model.fmu.enterEventMode()
        model["u"] = 10 * time
        assert model.leave_event() == time + 0.5
        assert (model["held"], model["passed"]) == (10 * time, time == 1)


def test_with_no_early_return_events_within_a_step_are_its_own(command):
    model = Importer(command, SAMPLER, event_mode_used=True).start()
    model.leave_event()
    model["u"] = 3
    assert model.fmu.doStep(0, 1.25) == (False, False, False, 1.25)
    assert (model["held"], model["passed"]) == (3, 1)


@VERSIONS
def test_a_step_needs_step_mode(command, version):
    model = Importer(command, RAMP, version)
    fmu = model.fmu
    assert "before Initialization" in model.refuses(fmu.doStep, 0, 1)
    assert "before Initialization" in model.refuses(fmu.exitInitializationMode)
    model.begin()
    assert "in Initialization" in model.refuses(fmu.doStep, 0, 1)
    fmu.exitInitializationMode()
    assert "in Step Mode" in model.refuses(fmu.enterInitializationMode)
    fmu.doStep(0, 1)
    fmu.terminate()
    assert "after Terminate" in model.refuses(fmu.doStep, 1, 1)
    assert "after Terminate" in model.refuses(model.__setitem__, "a", 2)
    assert model["x"] == pytest.approx(2)
    fmu.reset()
    model.start().fmu.doStep(0, 0.5)
    assert model["x"] == pytest.approx(1)


def test_event_mode_is_only_for_those_who_asked_and_takes_no_step(command):
    plain = Importer(command, RAMP).start()
    assert "eventModeUsed" in plain.refuses(plain.fmu.enterEventMode)
    eventful = Importer(command, RAMP, event_mode_used=True).start()
    assert "in Event Mode" in eventful.refuses(eventful.fmu.doStep, 0, 1)


@VERSIONS
def test_no_step_goes_past_a_declared_stop(command, version):
    model = Importer(command, RAMP, version).start(stop=0.3)
    time = 0
    for _ in range(3):
        model.fmu.doStep(time, 0.1)
        time += 0.1
    assert time > 0.3
    assert "past the stop time" in model.refuses(model.fmu.doStep, time, 0.1)
    exchange = Importer(command, RAMP, version, "ModelExchange").start(stop=0.3)
    exchange.fmu.setTime(0.4)
    assert "past the stop time" in exchange.refuses(exchange.fmu.completedIntegratorStep)


@VERSIONS
def test_each_kind_refuses_the_others_functions(command, version):
    number = ctypes.c_double
    for kind, name, arguments in (
        ("CoSimulation", "SetTime", [number(1)]),
        ("CoSimulation", "EnterContinuousTimeMode", []),
        ("CoSimulation", "SetContinuousStates", [(number * 1)(), ctypes.c_size_t(1)]),
        ("ModelExchange", "DoStep", [number(0), number(1), 1, *(ctypes.byref(number()) for _ in range(4))]),
    ):
        model = Importer(command, RAMP, version, kind).start()
        model.log.clear()
        # A library object of its own has no argument types.
        function = getattr(ctypes.CDLL(model.fmu.dll._name), f"fmi{version}{name}")
        assert function(ctypes.c_void_p(model.fmu.component), *arguments) == ERROR
        assert "not for an instance of" in model.log[0][2]


@VERSIONS
def test_the_log_has_declared_categories_and_escapes_its_text(command, version):
    model = Importer(command, SAMPLER, version).start()
    model.fmu.doStep(0, 1.25)
    status, category, message = next(entry for entry in model.log if "50" in entry[2][5:])
    assert (status, category) == (0, "logEvents")
    assert message.endswith("50% ##1")
    model.refuses(model.fmu.doStep, 7, 1)
    declared = {category.name for category in model.description.logCategories}
    assert model.log[0][1] == "logStatusError" and {"logEvents", "logStatusError"} <= declared
    assert "no log category" in model.refuses(model.fmu.setDebugLogging, True, ["logAll"])


@VERSIONS
def test_the_log_is_silent_but_for_what_is_turned_on(command, version):
    model = Importer(command, SAMPLER, version, logging=False).start()
    model.fmu.doStep(0, 0.75)
    assert model.log == [] and model.refuses(model.fmu.doStep, 7, 1) == ""
    model.fmu.setDebugLogging(True, ["logStatusError"])
    model.fmu.doStep(0.75, 0.5)
    assert model.log == [] and "cannot step" in model.refuses(model.fmu.doStep, 7, 1)
    model.fmu.setDebugLogging(False, [])
    assert model.refuses(model.fmu.doStep, 7, 1) == ""


@VERSIONS
def test_tuning_between_steps_reaches_formulas_and_guards(command, version):
    model = Importer(command, RAMP, version).start()
    model.fmu.doStep(0, 0.5)
    state = (model.fmu.getFMUstate if version == 2 else model.fmu.getFMUState)()
    model["a"] = 3
    assert "over its max" in model.refuses(model.__setitem__, "a", 11)
    assert "fixed" in model.refuses(model.__setitem__, "period", 2)
    model.fmu.doStep(0.5, 1)
    assert [model[name] for name in ("a", "rate", "x", "n", "late")] == pytest.approx([3, 6, 7, 2, 0.5])
    (model.fmu.setFMUstate if version == 2 else model.fmu.setFMUState)(state)
    model.fmu.doStep(0.5, 1)
    assert [model[name] for name in ("a", "rate", "x", "n", "late")] == pytest.approx([1, 2, 3, 2, 0])


@VERSIONS
def test_under_model_exchange_tuning_is_an_event(command, version):
    model = Importer(command, RAMP, version, "ModelExchange").start()
    model.fmu.setTime(0.5)
    assert "Event Mode" in model.refuses(model.__setitem__, "a", 3)
    model.fmu.enterEventMode()
    model["a"] = 3
    model.leave_event()
    assert (model["der(x)"], model["late"]) == (6, 0.5)


@VERSIONS
@KINDS
def test_directional_derivatives_are_exact(command, version, kind):
    model = Importer(command, PENDULUM, version, kind)
    assert "providesDirectionalDerivative" in (model.folder / "modelDescription.xml").read_text()
    # At the start a parameter acts through the initial values, and later only where the run reads it.
    assert model.begin().slopes("x y der(v) twice", "x0 k", [1, 10]) == pytest.approx(
        [1, 0.25, -8 * math.cos(0.5) - 20 * math.sin(0.5), 20], rel=1e-14
    )
    model.fmu.exitInitializationMode()
    model.leave_event() if kind == "ModelExchange" else model.fmu.doStep(0, 0.3)
    x = model["x"]
    assert model.slopes("der(x) der(v) y v", "x v u k x0 t", [1, 2, 3, 4, 5, 6]) == pytest.approx(
        [2, 3 - 8 * math.cos(x) - 8 * math.sin(x), 0.25 + 3 * x + 6, 2], rel=1e-14
    )
    if kind == "ModelExchange":
        model.fmu.enterEventMode()
    model["u"] = 2
    assert model.slopes("y", "u x", [1, 1]) == [1]
    assert "calculated" in model.refuses(model.slopes, "x", "y", [1])


def test_derivatives_go_through_unknowns_and_forces(command):
    text = """inputs.u = 2
states = { x = 0, v = 0 }
algebraic.z = { guess = 0, zero = "z^3 + z - u" }
flow = { x = "v", v = "-3 * z" }
inertia = [{ of = ["v"], mass = 2 }]
contacts = [{ name = "c", gap = "x" }]
run.stop = 1"""
    model = Importer(command, text).start()
    model.fmu.doStep(0, 0.5)
    assert model.slopes("z c.force", "u", [1]) == pytest.approx([0.25, 1.5], rel=1e-6)


def test_a_large_model_is_read_and_differentiated_in_the_middle_of_a_step(command):
    text = """parameters.g = 10
states = { "h[i in 1:20]" = "1 + i / 7", "v[1:20]" = 0 }
flow = { h = "v", v = "-g" }
define.energy = "g * h[20] + v[20]^2 / 2"
transitions = [{ for = "i in 1:20", when = "h[i] <= 0", reset = { "v[i]" = "-v[i]" } }]
run.stop = 9"""
    model = Importer(command, text).start()
    model.fmu.doStep(0, 0.7)
    assert (model["der(h[20])"], model["der(v[20])"]) == pytest.approx((-7, -10))
    assert model.slopes("energy der(v[3])", "v[20] g", [1, 1]) == pytest.approx([-7 + 27 / 7 - 2.45, -1])
    model.fmu.doStep(0.7, 5)
    assert model["energy"] == pytest.approx(270 / 7)


def test_parameters_of_one_call_are_tuned_together(command):
    text = 'parameters = { low = 0, high = 1 }\nstates.x = 0\nflow.x = "clamp(5, low, high)"\nrun.stop = 1'
    model = Importer(command, text).start()
    assert "lower limit" in model.refuses(model.__setitem__, "low", 2)
    model.fmu.setFloat64(model.references("low high"), [2, 3])
    model.fmu.doStep(0, 1)
    assert model["x"] == pytest.approx(3)


@pytest.mark.parametrize("has_event_mode", [False, True])
def test_ticks_do_not_slip_as_the_importers_sum_of_steps_drifts(command, has_event_mode):
    text = 'inputs.u = 0\nstates.held = 0\ntransitions = [{ every = 0.1, reset.held = "u" }]\nrun.stop = 1'
    model = Importer(command, text, event_mode_used=has_event_mode).start()
    if has_event_mode:
        model.leave_event()
    time, seen = 0, []
    for step in range(1, 2001):
        model["u"] = step
        if model.fmu.doStep(time, 0.01)[0]:
            model.fmu.enterEventMode()
            model["u"] = -step
            model.leave_event()
        time += 0.01
        seen.append(model["held"])
    assert seen == [(-1 if has_event_mode else 1) * (step - step % 10) for step in range(1, 2001)]


@VERSIONS
def test_a_step_that_is_accepted_beyond_a_switch_asks_for_its_event(command, version):
    model = Importer(command, SAMPLER, version, "ModelExchange").start()
    for x, asks in ((0.9, False), (1.1, True)):
        model["x"] = x
        assert bool(model.fmu.completedIntegratorStep()[0]) == asks
