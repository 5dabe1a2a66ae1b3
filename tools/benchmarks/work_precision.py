"""Times every solver over a range of tolerances, and compares them at equal error."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib import pyplot, rcParams
from measuring import BUILD, ROOT, figure, output_of, print_table, timed
from python_peers import forget_compiled_code, heyoka_solver, run_scipy
from workloads import WORKLOADS, Outcome, error_of, stiff_relay_exactly

TOLERANCES = [float(f"1e-{k}") for k in range(4, 15)]
HEYOKA = BUILD / "heyoka_peer"
OURS = ("saltus start-up", "saltus auto")
SOLVERS = {
    "saltus auto": "#0072b2",
    "saltus dopri5": "#56b4e9",
    "Odeint": "#d55e00",
    "CVODE": "#009e73",
    "ARKODE 5": "#e69f00",
    "ARKODE 8": "#8c8c8c",
    "heyoka": "#cc79a7",
    "SciPy": "#000000",
}


@dataclass(frozen=True)
class Point:
    tolerance: float
    seconds: float
    error: float  # infinite if the count of events is wrong


Curves = dict[str, list[Point]]


def measure(name: str) -> Curves:
    workload = WORKLOADS[name]
    reference = stiff_relay_exactly() if workload.jacobian else heyoka_solver(workload, 1e-19, np.longdouble)()
    curves: Curves = defaultdict(list)
    # All solvers take one tolerance in turn, so that a busy spell of the machine slows them alike.
    for k, tolerance in enumerate(TOLERANCES):
        rows = map(json.loads, output_of([BUILD / "saltus_peers", ROOT, name, tolerance]).splitlines())
        results = {row["solver"]: (row["seconds"], Outcome(row["events"], row["state"])) for row in rows}
        if not workload.jacobian and HEYOKA.exists():
            _, seconds, events, *state = map(float, output_of([HEYOKA, name, tolerance]).split())
            results["heyoka"] = (seconds, Outcome(int(events), state))
        if k % 2 == 1:
            results["SciPy"] = timed(partial(run_scipy, workload, tolerance))
        for solver, (seconds, outcome) in results.items():
            curves[solver].append(Point(tolerance, seconds, error_of(name, outcome, reference)))
    return curves


def time_at(points: list[Point], error: float) -> float:
    """Fits a line on log axes to the points near that error. NaN if the solver never gets there."""
    sound = [point for point in points if 0 < point.error < math.inf]
    if not sound or min(point.error for point in sound) > error:
        return math.nan
    if max(point.error for point in sound) < error:
        return min(point.seconds for point in sound)
    # Past its best, a solver only gathers rounding error.
    best = min(sound, key=lambda point: point.error)
    useful = [point for point in sound if point.tolerance >= best.tolerance]
    near = sorted(useful, key=lambda point: abs(math.log(point.error / error)))[:3]
    line = np.polyfit([math.log(point.error) for point in near], [math.log(point.seconds) for point in near], 1)
    return math.exp(np.polyval(line, math.log(error)))


def print_equal_error(results: dict[str, Curves]) -> None:
    rows = []
    for name, curves in results.items():
        for error in [1e-6, 1e-9] + [1e-12] * (name == "henon_heiles"):
            times = {solver: time_at(curves[solver], error) for solver in SOLVERS}
            times["ARKODE"] = np.fmin(times["ARKODE 5"], times["ARKODE 8"])
            ours = times["saltus auto"]
            ratios = [figure(times[peer] / ours) for peer in ("Odeint", "CVODE", "ARKODE", "heyoka", "SciPy")]
            rows.append([name, f"{error:.0e}", figure(1e3 * ours), *ratios])
    header = ["Workload", "Error", "`auto`, ms", "Odeint", "CVODE", "ARKODE", "heyoka", "SciPy"]
    print_table("At equal error: the peer's time over ours", header, rows)


def print_same_tolerance(results: dict[str, Curves]) -> None:
    rows = []
    for name, curves in results.items():
        pairs = list(zip(curves["saltus dopri5"], curves["Odeint"], strict=True))
        ratios = {ours.tolerance: ours.seconds / theirs.seconds for ours, theirs in pairs}
        if ratios:
            rows.append([name, figure(ratios[1e-6]), figure(ratios[1e-9])])
    print_table("`dopri5` at the same tolerance: our time over Odeint's", ["Workload", "1e-6", "1e-9"], rows)


def print_start_up(results: dict[str, Curves]) -> None:
    rows = []
    for name, curves in results.items():
        if WORKLOADS[name].jacobian:
            continue
        short = replace(WORKLOADS[name], stop=WORKLOADS[name].stop / 100)
        forget_compiled_code()
        compiling, solver = timed(partial(heyoka_solver, short, 1e-9), repeats=1)
        loading, running = (next(p.seconds for p in curves[s] if p.tolerance == 1e-9) for s in OURS)
        ratio = (compiling + timed(solver)[0]) / (loading + running / 100)
        rows.append([name, figure(1e3 * loading), figure(1e3 * compiling), figure(ratio)])
    header = ["Workload", "Saltus, ms", "heyoka, ms", "heyoka over Saltus, with a hundredth of the run"]
    print_table("Start-up: loading and compiling, at 1e-9", header, rows)


def draw(results: dict[str, Curves]) -> None:
    rcParams["svg.fonttype"] = "none"
    picture, axes = pyplot.subplots(2, 3, figsize=(12, 7), layout="constrained")
    for chart, (name, curves) in zip(axes.flat, results.items(), strict=False):
        for solver, colour in SOLVERS.items():
            sound = [point for point in curves[solver] if point.error < math.inf]
            chart.loglog([p.error for p in sound], [p.seconds for p in sound], ".-", color=colour, label=solver)
        chart.set(title=name, xlabel="error", ylabel="seconds")
        chart.minorticks_off()
        chart.grid(alpha=0.3)
    axes.flat[-1].axis("off")
    axes.flat[-1].legend(*axes.flat[0].get_legend_handles_labels(), loc="center")
    picture.savefig(BUILD / "work_precision.svg", metadata={"Date": None, "Creator": None})


def report() -> None:
    results = {name: measure(name) for name in WORKLOADS}
    print_equal_error(results)
    print_same_tolerance(results)
    print_start_up(results)
    draw(results)
    wrong = defaultdict(list)
    for name, curves in results.items():
        for solver in SOLVERS:
            if tolerances := [point.tolerance for point in curves[solver] if point.error == math.inf]:
                wrong[solver].append(f"{name} ({len(tolerances)} of {len(curves[solver])})")
    rows = [[solver, ", ".join(places)] for solver, places in wrong.items()]
    print_table("Runs left out for a wrong count of events", ["Solver", "Workloads"], rows)
