"""`fit`, against SciPy's least squares on closed forms."""

import json
import signal
import subprocess
import time

import numpy as np
import pytest
from scipy.optimize import least_squares

SPRING = """
parameters = { k = 4.5, c = 0.2, m = 1, spare = 1 }
states = { x = 1, v = 0 }
flow = { x = "v", v = "-(k * x + c * v) / m" }
about = { v = { nominal = 1e-3 } }
run = { stop = 1 }
"""
TIMES = np.linspace(0.25, 20, 80)


def spring(t, k, c, x=1.0):
    w = np.sqrt(k - c * c / 4)
    return x * np.exp(-c * t / 2) * (np.cos(w * t) + c / (2 * w) * np.sin(w * t))


def noisy(values, deviation=0.01):
    return values + np.random.default_rng(1).normal(0, deviation, np.shape(values))


def write_data(command, **columns):
    rows = (",".join("" if np.isnan(x) else repr(float(x)) for x in row) for row in zip(*columns.values(), strict=True))
    return command.write("\n".join([",".join(f'"{name}"' for name in columns), *rows]), "data.csv")


def fit(command, text, free, *flags, status=0, **columns):
    data = write_data(command, **columns) if columns else "data.csv"
    done = command("fit", command.write(text), "--data", data, "--free", free, *flags, "--json", status=status)
    return json.loads(done.stdout)


def assert_agrees(found, residuals, guess, **more):
    wanted = least_squares(residuals, guess, jac="3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14, **more)
    n, p = wanted.jac.shape
    errors = np.sqrt(np.diag(np.linalg.inv(wanted.jac.T @ wanted.jac)) * 2 * wanted.cost / (n - p))
    assert list(found["values"].values()) == pytest.approx(wanted.x, rel=1e-6)
    assert list(found["errors"].values()) == pytest.approx(errors, rel=1e-4)
    assert found["rms"] == pytest.approx(np.sqrt(2 * wanted.cost / n), rel=1e-5)


@pytest.mark.parametrize("start", [4.5, 0.7, 9])
def test_a_spring_from_near_and_from_out_of_phase(command, start):
    x = noisy(spring(TIMES, 4, 0.3, 1.2))
    x[[3, 40]] = np.nan
    found = fit(command, SPRING, "k,c,x", "--set", f"k={start}", t=TIMES[::-1], x=x[::-1])
    assert_agrees(found, lambda p: (spring(TIMES, *p) - x)[~np.isnan(x)], [4, 0.3, 1.2])
    assert found["warnings"] == [] and found["samples"] == 78


@pytest.mark.parametrize("start", [3, 5.5])
def test_a_long_oscillation_is_not_caught_a_cycle_off(command, start):
    t = np.linspace(0.25, 100, 400)
    x = noisy(spring(t, 4, 0.01))
    found = fit(command, SPRING, "k", "--set", f"k={start}", "--set", "c=0.01", t=t, x=x)
    assert_agrees(found, lambda p: spring(t, p[0], 0.01) - x, [4])


def test_a_start_that_is_too_far_gives_no_silent_answer(command):
    found = fit(command, SPRING, "k=20:30,c=0:1", "--set", "k=25", t=TIMES, x=noisy(spring(TIMES, 4, 0.3)))
    assert "local minimum" in found["warnings"][-1]


def test_exact_data_give_exact_values(command):
    found = fit(command, SPRING, "k,c", t=TIMES, x=spring(TIMES, 4, 0.3))
    assert found["values"] == pytest.approx({"k": 4, "c": 0.3}, rel=1e-7) and found["warnings"] == []


def test_a_bound_holds(command):
    x = noisy(spring(TIMES, 4, 0.3))
    found = fit(command, SPRING, "k=:9,c=0:0.29", t=TIMES, x=x)
    assert_agrees(found, lambda p: spring(TIMES, *p) - x, [4, 0.2], bounds=([0, 0], [9, 0.29]))
    assert found["values"]["c"] == 0.29 and "upper bound" in found["warnings"][0]


def test_names_that_the_data_cannot_tell_apart(command):
    x = noisy(spring(TIMES, 4, 0.3))
    found = fit(command, SPRING, "k,c,m,x,spare", t=TIMES, x=x)
    assert [name for name, error in found["errors"].items() if error is not None] == ["x"]
    assert "'spare'" in found["warnings"][0] and "cannot tell 'k', 'c' and 'm' apart" in found["warnings"][1]
    assert found["values"]["k"] / found["values"]["m"] == pytest.approx(4, rel=0.01)


def test_a_backward_run(command):
    t = -TIMES[:20]
    x = noisy(spring(t, 4, 0.3))
    found = fit(command, SPRING, "k,c", "--stop", -1, "--plot", "a.svg", t=t, x=x)
    assert_agrees(found, lambda p: spring(t, *p) - x, [4, 0.3])


def test_arrays_as_names_and_columns(command):
    text = """
        parameters = { k = [1, 1] }
        states = { c = [1, 0] }
        flow = { c = "[-k[1] * c[1], k[1] * c[1] - k[2] * c[2]]" }
        run = { stop = 1 }"""
    t = TIMES[:20]

    def chain(a, b):
        return np.array([np.exp(-a * t), a / (b - a) * (np.exp(-a * t) - np.exp(-b * t))])

    data = noisy(chain(2, 0.5))
    found = fit(command, text, "k=0:", t=t, **{"c[ 2 ]": data[1], "c[1]": data[0]})
    assert list(found["values"]) == ["k[1]", "k[2]"]
    assert_agrees(found, lambda p: (chain(*p) - data).ravel(), [2, 0.5])


def test_a_block_that_slides_to_rest(command):
    text = """
        parameters = { drag = 3 }
        states = { x = 0, v = 3 }
        flow = { x = "v", v = "-drag * sign(v)" }
        run = { stop = 1 }"""
    t = TIMES[:16]

    def slide(drag, v):
        moving = np.minimum(t, v / drag)
        return v * moving - drag * moving**2 / 2

    x = noisy(slide(1.9, 4))
    assert_agrees(fit(command, text, "drag,v", t=t, x=x), lambda p: slide(*p) - x, [1.9, 4])


def test_samples_of_a_value_that_jumps(command):
    text = """
        parameters = { rate = 1.05, top = 1.1 }
        states = { x = 0 }
        flow = { x = "rate" }
        transitions = [{ when = "x >= top", reset = { x = 0 } }]
        run = { stop = 1 }"""
    t = np.linspace(0.03, 5, 60)
    x = noisy(t % 1.013, 0.002)
    assert_agrees(fit(command, text, "rate,top", t=t, x=x), lambda p: p[0] * t % p[1] - x, [1, 1.013])


POLE = 'parameters = { a = 0.1 }\nstates = { x = 1 }\nflow = { x = "a * x^2" }\nrun = { stop = 1 }\n'


@pytest.mark.parametrize("start", [0.1, 1.5])
@pytest.mark.parametrize("ending", ["", 'transitions = [{ when = "x > 30", stop = true }]'])
def test_runs_that_fail_or_stop_early_are_survived(command, start, ending):
    t = np.linspace(0.025, 1, 40)
    x = noisy(1 / (1 - 0.95 * t))
    found = fit(command, POLE + ending, "a", "--set", f"a={start}", t=t, x=x)
    assert found["values"]["a"] == pytest.approx(least_squares(lambda p: 1 / (1 - p * t) - x, 0.95).x[0], rel=1e-7)


def test_a_start_with_no_derivative_is_left(command):
    text = """
        parameters = { when = 1 }
        states = { x = 1 }
        flow = { x = "1" }
        transitions = [{ at = "when", reset = { x = "2 * x" } }, { at = 1, reset = { x = "x + 1" } }]
        run = { stop = 1 }"""
    t = np.array([2.0, 3.0])
    # After both events, x = 2 (2 + when) + t - when.
    assert fit(command, text, "when=1:2", t=t, x=t + 5.5)["values"]["when"] == pytest.approx(1.5)


def test_a_fit_that_cannot_begin_says_why_and_leaves_the_plot(command):
    command.write("old", "a.svg")
    found = fit(command, POLE, "a", "--set", "a=2", "--plot", "a.svg", t=[0.9, 1], x=[2, 3], status=3)
    assert found["status"] == "failed" and "cannot begin" in found["message"] and found["rms"] is None
    assert command.read("a.svg") == "old"


def test_a_fit_that_runs_into_failing_runs_says_so(command):
    text = POLE.replace("a * x^2", "a + 0 * x + 1e-9 * log(0.5 - a)")
    found = fit(command, text, "a", t=[1, 2, 3], x=[2, 3, 4], status=3)
    assert "would fall further" in found["message"] and found["values"]["a"] == pytest.approx(0.5, abs=1e-3)


def test_a_wrong_model_is_told(command):
    found = fit(command, SPRING, "c", t=TIMES, x=spring(TIMES, 4, 0.3))
    assert "pattern" in found["warnings"][0]


def test_ctrl_c_gives_the_best_so_far(command):
    t = np.linspace(1, 2e5, 50)
    words = command.write(SPRING), "--data", write_data(command, t=t, x=np.cos(2 * t)), "--set", "c=0"
    line = command.line("fit", *words, "--free", "k,x,v", "--json")
    process = subprocess.Popen(line, cwd=command.folder, stdout=subprocess.PIPE)
    time.sleep(1)
    process.send_signal(signal.SIGINT)
    found = json.loads(process.communicate(timeout=30)[0])
    assert process.returncode == 130 and found["message"] == "interrupted" and list(found["values"]) == ["k", "x", "v"]


def test_a_spreadsheet_with_gaps_and_other_columns(command):
    text = 'parameters = { a = 1 }\nstates = { T = 0, v = 0 }\nflow = { T = "a", v = "0" }\nrun = { stop = 1 }'
    command.write("Oven\nnote;T;t;V;v\n;°C;s;V;m/s\nok;0,5;0,25;7;0\n;NaN;1;7;\n;4;2;7;#N/A\n", "data.csv")
    found = fit(command, text, "a", "--plot", "a.html")
    assert found["values"]["a"] == pytest.approx(2) and found["samples"] == 3
    assert "'note', 'V'" in found["warnings"][0] and "data - fit" in command.read("a.html")


@pytest.mark.parametrize(
    "data, free, words",
    [
        ("time,x\n1,1\n", "k", "no column 't'"),
        ("t,xx\n1,1\n", "k", "no column but 't'"),
        ("t,x,x\n1,1,1\n", "k", "more than one column"),
        ("t,x\n1,1\n,2\n", "k", "data.csv:3: row 3 has an empty cell in the column 't'"),
        ("t,x\n2,1\n3,high\n", "k", "data.csv:3: row 3 has 'high'"),
        ("t,x\n-1,1\n", "k", "data.csv:2: t = -1 is outside the run"),
        ("t,x\n1,1\n2,\n", "k,c", "1 sample, which cannot determine 2 names"),
        ("t,x\n1,1\n", "k=2:1", "must rise"),
        ("t,x\n1,1\n", "k=2", "--set"),
        ("t,x\n1,1\n", "k=a:b", "'a' is not a number"),
        ("t,x\n1,1\n", "k,", "a name is missing"),
        ("t,x\n1,1\n", "spar", "did you mean 'spare'"),
    ],
)
def test_wrong_data_and_names(command, data, free, words):
    command.write(data, "data.csv")
    assert words in command("fit", command.write(SPRING), "--data", "data.csv", "--free", free, status=2).stderr
