"""The analyses from Python, against closed forms."""

import math
import pickle
import signal
import threading

import control
import numpy as np
import pandas
import pytest
import saltus
from pytest import approx
from scipy import optimize

# The first fall of the ball.
FALL = math.sqrt(2 * 10 / 9.81)

DECAYS = """
parameters = { k = [1, 2] }
inputs = { u = 0 }
states = { x = [3, 5] }
flow = { "x[i in 1:2]" = "u - k[i] * x[i]" }
measures = { area = { integral = "x[1]" } }
run = { stop = 1 }
"""

# It lands at the speed s and takes off at gain s^2 / (1 + s^2), so its gaits solve s^2 - gain s + 1 = 0.
HOPPER = """
parameters = { g = 10, gain = 3 }
states = { h = 0.3, v = 0, hops = 0 }
flow = { h = "v", v = "-g" }
transitions = [{ name = "hop", when = "h <= 0", reset = { v = "gain * v^2 / (1 + v^2)", hops = "hops + 1" } }]
run = { stop = 20 }
"""

FORCED = """
parameters = { w = 2, c = 0.4 }
states = { x = 0, v = 0 }
flow = { x = "v", v = "cos(w * t) - c * v - x" }
run = { stop = 100 }
"""

PENDULUM = """
inputs = { torque = 0 }
states = { angle = 3, speed = 0 }
flow = { angle = "speed", speed = "torque - 4 * sin(angle) - 3 * speed" }
run = { stop = 10 }
"""


@pytest.fixture
def ball(command):
    return saltus.load(command.root / "scenarios/bouncing_ball.toml")


def heights(t, e):
    """Of the ball, until its second bounce."""
    since = t - FALL
    return np.where(since < 0, 10 - 9.81 * t**2 / 2, 9.81 * since * (e * FALL - since / 2))


def test_a_run_has_the_derivatives_of_its_rows_its_events_and_its_end(ball):
    result = ball.run(sensitivity=["e", "h"], stop=4, sample=0.1)
    assert result.varied == ["e", "h"]
    first, second = result.events
    assert (first["d(t)/d(e)"], first["d(t)/d(h)"]) == approx((0, FALL / 20))
    assert (second["d(t)/d(e)"], second["d(t)/d(h)"]) == approx((2 * FALL, 2.6 * FALL / 20))
    flight = (result.t > first.t) & (result.t < second.t)
    assert flight.sum() > 20
    assert result["d(h)/d(e)"][flight] == approx(9.81 * FALL * (result.t[flight] - FALL))
    assert np.array_equal(result.jacobian("h"), np.column_stack([result["d(h)/d(e)"], result["d(h)/d(h)"]]))
    # v = g (e^2 T - (t - T - 2 e T))
    assert result.sensitivities.v[0] == approx(9.81 * FALL * 3.6)
    assert result.sensitivities.t.tolist() == [0, 0]


def test_derivatives_are_those_that_the_command_writes(command):
    path = command.root / "scenarios/thermostat.toml"
    result = saltus.run(path, sensitivity="tau,T", set={"tau": 5})
    command("run", path, "--sensitivity", "tau,T", "--set", "tau=5", "-o", "a.csv", "--events", "e.csv")
    rows = command.rows("a.csv")
    assert result.columns == list(rows[0])
    assert result["d(T)/d(tau)"].tolist() == [float(row["d(T)/d(tau)"]) for row in rows]
    assert [event["d(t)/d(T)"] for event in result.events] == [float(row["d(t)/d(T)"]) for row in command.rows("e.csv")]


def test_arrays_and_measures_have_derivatives():
    result = saltus.loads(DECAYS).run(sensitivity="k", sample=0.5)
    assert result.varied == ["k[1]", "k[2]"]
    slopes = np.array([np.diag(-t * np.array([3, 5]) * np.exp(-t * np.array([1, 2]))) for t in result.t])
    assert result.jacobian("x") == approx(slopes, abs=1e-7)
    assert result.sensitivities["x"] == approx(slopes[-1], abs=1e-7)
    assert result.sensitivities.area == approx([3 * (2 / math.e - 1), 0], abs=1e-7)


def test_a_graze_has_no_derivative():
    toss = saltus.loads("""
        states = { h = 0, v = 2 }
        flow = { h = "v", v = "-2" }
        transitions = [{ name = "ceiling", rises = "h - 1", reset = { v = "-1" } }]
        run = { stop = 2 }
    """)
    with pytest.warns(RuntimeWarning, match="no derivative by 'v'"):
        result = toss.run(sensitivity=["v"], sample=0.25, max_step=0.2)
    assert np.isnan(result.sensitivities.h).all() and np.isnan(result["d(h)/d(v)"][result.t > 1]).all()
    assert result["d(h)/d(v)"][:3] == approx([0, 0.25, 0.5])


def test_scipy_takes_the_gradient_and_the_jacobian(ball):
    def miss(e):
        third = ball.run({"e": e}, sensitivity="e").events[2]
        return third.t - 5, third["d(t)/d(e)"]

    found = optimize.root_scalar(miss, x0=0.5, fprime=True, method="newton")
    assert FALL * (1 + 2 * found.root + 2 * found.root**2) == approx(5) and found.iterations < 7

    decays = saltus.loads(DECAYS)
    found = optimize.least_squares(
        lambda k: decays.run({"k": k})["x"][-1] - 1,
        [1, 1],
        jac=lambda k: decays.run({"k": k}, sensitivity="k").sensitivities["x"],
    )
    assert found.x == approx(np.log([3, 5]))


def test_verify_gives_the_error_of_a_coarse_run():
    decays = saltus.loads(DECAYS)
    assert decays.run().verified is None
    verified = decays.run(verify=True, method="euler", step=0.125).verified
    assert verified.errors["x"] == approx([3 * (math.exp(-1) - 0.875**8), 5 * (math.exp(-2) - 0.75**8)])
    assert verified.until == 1 and not verified.parted


def test_verify_warns_where_the_events_part_ways(ball):
    with pytest.warns(RuntimeWarning, match="part ways"):
        result = ball.run(verify=True, sensitivity="e", method="euler", step=0.01, stop=3)
    assert result.verified.parted and result.verified.until == approx(FALL, abs=0.01)
    assert len(result.events) == 1 and result.events[0]["d(t)/d(e)"] == 0


def test_an_orbit_at_an_event():
    orbit = saltus.orbit(saltus.loads(HOPPER), at_event="hop", set={"gain": 2.5})
    assert orbit.period == approx(0.4) and orbit.values.v == approx(-2)
    assert orbit.multipliers.dtype == complex and orbit.multipliers == approx([0.4])
    assert orbit.stable and orbit.left_out == ["hops"] and orbit.branch is None


@pytest.mark.parametrize("period", [math.pi, "2 * pi / w"])
def test_a_forced_orbit_has_complex_multipliers(period):
    orbit = saltus.orbit(saltus.loads(FORCED), period=period)
    amplitude = 1 / (1 - 4 + 0.8j)
    assert (orbit.values.x, orbit.values.v) == approx((amplitude.real, (2j * amplitude).real))
    multiplier = np.exp(math.pi * (-0.2 + 1j * math.sqrt(0.96)))
    assert orbit.multipliers == approx([multiplier, multiplier.conjugate()])


def test_a_branch_goes_round_its_fold(command):
    path = command.folder / command.write(HOPPER)
    branch = saltus.orbit(path, at_event="hop", follow={"gain": (3, 1)}).branch
    speed = -branch["v"]
    assert branch["gain"] == approx(speed + 1 / speed) and branch["period"] == approx(speed / 5)
    assert branch.multipliers[:, 0] == approx(2 / (1 + speed**2), abs=1e-6)
    assert branch["stable"][speed > 1.01].all() and not branch["stable"][speed < 0.99].any() and speed.min() < 0.5
    (fold,) = branch.points
    assert fold.kind == "fold" and fold.value == approx(2) and fold.multipliers == approx([1], abs=1e-4)

    command("orbit", path, "--at-event", "hop", "--follow", "gain=3:1", "-o", "a.csv", "--plot", "a.svg")
    assert branch.columns == list(command.rows("a.csv")[0])
    pickle.loads(pickle.dumps(branch)).plot(command.folder / "b.svg")
    assert command.read("b.svg") == command.read("a.svg")


def test_a_branch_is_drawn_over_a_sweep(command):
    path = command.folder / command.write(HOPPER)
    command("sweep", path, "--vary", "gain=2.5:3:5", "--at-event", "hop", "-o", "sweep.csv")
    table = saltus.sweep(path, {"gain": "2.5:3:5"}, at_event="hop")
    from_file, from_table, alone = (
        saltus.orbit(path, at_event="hop", follow={"gain": (3, 2.5)}, over=over).branch.plot().svg
        for over in (command.folder / "sweep.csv", table, None)
    )
    assert from_file == from_table != alone


def test_a_run_that_never_meets_the_event_is_not_drawn(command):
    wheel = saltus.load(command.root / "scenarios/rimless_wheel.toml")
    gappy, whole = (saltus.sweep(wheel, {"slope": each}, at_event="step", after=5) for each in ([0.01, 0.08], [0.08]))
    assert np.isnan(gappy["speed"][0])
    first, second = (
        saltus.orbit(wheel, at_event="step", follow={"slope": (0.08, 0.07)}, over=over).branch.plot()
        for over in (gappy, whole)
    )
    assert first == second


def test_exponents_of_a_linear_flow_and_of_a_reset_that_forgets():
    spectrum = saltus.lyapunov(saltus.loads(DECAYS), stop=2000)
    assert spectrum.exponents == approx([-1, -2], abs=2e-3) and spectrum.errors.shape == (2,)
    assert spectrum.states == ["x[1]", "x[2]"] and spectrum.window == (0, 2000)
    assert saltus.lyapunov(saltus.loads(DECAYS), count=1, after=5, stop=2000).exponents == approx([-1], abs=2e-3)
    wiped = 'states = { x = 1 }\nflow = { x = "-x" }\ntransitions = [{ name = "a", every = 1, reset = { x = 1 } }]'
    assert saltus.lyapunov(saltus.loads(wiped), stop=40.5).exponents.tolist() == [-math.inf]


def test_python_control_takes_a_linear_model_and_its_gain_holds_the_plant():
    pendulum = saltus.loads(PENDULUM)
    model = saltus.linearize(pendulum, inputs=["torque"], outputs=["angle"], at=0, trim=True)
    assert model.values.angle == approx(math.pi) and model.states == ["angle", "speed"]
    assert model.eigenvalues.dtype == complex and model.eigenvalues == approx([1, -4])
    system = control.ss(model.A, model.B, model.C, model.D)
    assert system(2j) == approx(1 / ((2j - 1) * (2j + 4)))
    gain = control.place(model.A, model.B, [-2, -3])
    assert gain == approx(np.array([[10, 2]]))
    plant = pendulum.start()
    for k in range(1, 1001):
        plant.set("torque", -(gain @ [plant["angle"] - math.pi, plant["speed"]]).item())
        plant.advance_to(k / 100)
    assert plant["angle"] == approx(math.pi)


def test_matrices_keep_their_shapes_with_no_inputs_or_outputs():
    model = saltus.linearize(saltus.loads(DECAYS))
    assert model.A.tolist() == [[-1, 0], [0, -2]] and model.values["x"] == approx([3 / math.e, 5 / math.e**2])
    assert (model.B.shape, model.C.shape, model.D.shape) == ((2, 0), (0, 2), (0, 0))


@pytest.mark.parametrize("form", ["dict", "masked", "frame", "file"])
def test_a_fit_finds_the_restitution(ball, tmp_path, form):
    t = np.linspace(0.2, 3.2, 16)
    h = heights(t, 0.7)
    gappy = np.where(t == t[3], np.nan, h)
    frame = pandas.DataFrame({"t": t, "h": gappy})
    frame.to_csv(tmp_path / "data.csv", index=False)
    masked = np.ma.masked_equal(np.nan_to_num(gappy, nan=99), 99)
    forms = {"dict": {"t": t, "h": gappy}, "masked": {"t": t, "h": masked}, "frame": frame}
    fit = saltus.fit(ball, forms.get(form, tmp_path / "data.csv"), ["e", "g"], set={"g": 9.5})
    assert fit.values == approx({"e": 0.7, "g": 9.81}) and fit.rms < 1e-7
    assert np.delete(fit.fitted["h"], 3) == approx(np.delete(h, 3)) and np.isnan(fit.fitted["h"][3])
    assert ball.run(fit.values).events[1].t == approx(2.4 * FALL)


def test_a_fit_has_the_errors_of_a_regression_and_the_commands_picture(command):
    path = command.folder / command.write(
        'parameters = { a = 1 }\nstates = { x = 0 }\nflow = { x = "a" }\nrun.stop = 1'
    )
    t, x = np.arange(1.0, 7), np.array([2.1, 3.8, 6.3, 7.9, 10.2, 11.7])
    fit = saltus.fit(path, {"t": t, "x": x}, "a,x")
    line, covariance = np.polyfit(t, x, 1, cov=True)
    assert [fit.values.a, fit.values.x] == approx(line)
    assert [fit.errors.a, fit.errors.x] == approx(np.sqrt(np.diag(covariance)))
    command.write("t,x\n" + "".join(f"{a},{b}\n" for a, b in zip(t, x, strict=True)), "data.csv")
    command("fit", path, "--data", "data.csv", "--free", "a,x", "--plot", "a.svg")
    assert pickle.loads(pickle.dumps(fit)).plot().svg == command.read("a.svg")


def test_a_fit_takes_whole_arrays_and_bounds():
    t = np.linspace(0.1, 1, 5)
    data = {"t": t, "x": [3, 5] * np.exp(-np.outer(t, [0.5, 4]))}
    assert saltus.fit(saltus.loads(DECAYS), data, {"k": None}).values["k"] == approx([0.5, 4])
    with pytest.warns(RuntimeWarning) as caught:
        fit = saltus.fit(saltus.loads(DECAYS), data, {"k": (None, 3)})
    assert fit.values["k"] == approx([0.5, 3]) and "'k[2]' ends on its upper bound" in str(caught[0].message)


def test_a_search_that_fails_raises_its_reason_with_what_it_has():
    with pytest.raises(saltus.RunError, match="hop") as caught:
        saltus.orbit(saltus.loads(HOPPER), at_event="hop", set={"g": -1})
    assert caught.value.partial is None
    with pytest.raises(saltus.RunError, match="rest") as caught:
        saltus.linearize(saltus.loads(PENDULUM), trim=True, set={"torque": 5})
    assert caught.value.partial.t == 10
    escape = saltus.loads('parameters = { a = 1 }\nstates = { x = 1 }\nflow = { x = "a * x^2" }\nrun.stop = 2')
    with pytest.raises(saltus.RunError, match="cannot begin") as caught:
        saltus.fit(escape, {"t": [2], "x": [2]}, "a")
    assert caught.value.partial.values == {"a": 1} and math.isnan(caught.value.partial.rms)
    with pytest.raises(saltus.RunError) as caught:
        saltus.lyapunov(escape)
    # The pole is at t = 1, and a block of time is 0.1.
    assert caught.value.partial.window == approx((0, 1), abs=0.1)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda ball: ball.run(sensitivity=["ee"]), "'ee'"),
        (lambda ball: ball.run().jacobian("h"), "no derivatives"),
        (lambda ball: saltus.orbit(ball), "where the orbit returns"),
        (lambda ball: saltus.orbit(ball, at_event="bounce", follow={"e": 1}), "pair of ends"),
        (lambda ball: saltus.orbit(ball, at_event="bounce", follow={}), "one name"),
        (lambda ball: saltus.orbit(ball, at_event="bounce", over="a.csv"), "goes with follow"),
        (lambda ball: saltus.lyapunov(ball, count=3), "only 2"),
        (lambda ball: saltus.linearize(ball, outputs="hh"), "'hh'"),
        (lambda ball: saltus.fit(ball, {"h": [1]}, "e"), "times under 't'"),
        (lambda ball: saltus.fit(ball, {"t": [1, 2], "h": [1]}, "e"), "1 values, for 2 times"),
        (lambda ball: saltus.fit(ball, {"t": [1], "h": ["high"]}, "e"), "not an array of numbers"),
        (lambda ball: saltus.fit(ball, {"t": [1], "height": [1]}, "e"), "'height'"),
        (lambda ball: saltus.fit(ball, {"t": [1], "h": [1]}, {"e": (1, 0)}), "must rise"),
        (lambda ball: saltus.sweep(ball, {"e": [0.5]}, carry=True, client=object()), "cannot go with a client"),
    ],
)
def test_wrong_requests_are_refused(ball, call, message):
    with pytest.raises(saltus.Error, match=message):
        call(ball)


@pytest.mark.parametrize("kind", ["sensitivity", "verify", "orbit", "lyapunov", "linearize", "fit", "carry"])
def test_long_work_frees_the_lock_and_answers_ctrl_c(kind):
    forced = saltus.loads(FORCED)
    long = {"stop": 1e12}
    work = {
        "sensitivity": lambda: forced.run(sensitivity="c", sample=1e11, **long),
        "verify": lambda: forced.run({"w": 1e9}, verify=True, method="euler", step=1),
        "orbit": lambda: saltus.orbit(forced, period=math.pi, after=1e11, **long),
        "lyapunov": lambda: saltus.lyapunov(forced, **long),
        "linearize": lambda: saltus.linearize(forced, **long),
        "fit": lambda: saltus.fit(forced, {"t": [1e11], "x": [0]}, "c"),
        "carry": lambda: saltus.sweep(forced, {"c": [1, 2]}, carry=True, **long),
    }
    # A background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread can send the signal only if the lock is free.
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        work[kind]()
    if kind == "fit":
        assert caught.value.partial.values == {"c": 0.4}
    if kind == "lyapunov":
        assert caught.value.partial.states == ["x", "v"]


def test_a_carried_sweep_shows_hysteresis():
    bistable = saltus.loads('parameters = { r = 0 }\nstates = { x = -1 }\nflow = { x = "r + x - x^3" }\nrun.stop = 50')
    assert saltus.sweep(bistable, {"r": [0, 6, 0]}, carry=True)["x"] == approx([-1, 2, 1])
    assert saltus.sweep(bistable, {"r": [0, 6, 0]})["x"] == approx([-1, 2, -1])


def test_a_sweep_with_nothing_varied_is_a_section(ball):
    section = saltus.sweep(ball, at_event="bounce", stop=6)
    assert section["t"] == approx(FALL * np.array([1, 2.6, 3.88]))
    assert section["v"] == approx(-9.81 * FALL * 0.8 ** np.arange(3))
    assert np.isnan(saltus.sweep(ball, at_event="bounce", stop=1)["v"]).all()
