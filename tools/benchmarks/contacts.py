"""Declared contacts and ideal diodes: error against time beside Siconos, and what an event costs."""

import json
import math
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from large import scenario
from measuring import BUILD, ROOT, SALTUS, figure, output_of, print_table
from work_precision import Point

SICONOS = BUILD / "siconos_peer"
TOLERANCES = [float(f"1e-{k}") for k in range(2, 12)]
ERRORS = (1e-2, 1e-4, 1e-6)
RESTITUTION = 0.9  # of the beads: livelier than the scenario's, so that 500 impacts come before the collapse
BEFORE_COLLAPSE = 0.2  # the impacts accumulate at 0.2113, and from there a change of 1e-9 grows to 1e-3
AT_REST = 5.0
PATIENCE = 30  # seconds, for one run of ours
WORTH_REPEATING = 0.5  # seconds; a longer run averages out the machine's swings by itself
ROUNDS = 3
CONVERGING = 0.1  # a run with a larger error says nothing about the order
EXACT = 1e-16  # stands for an error of zero on log axes


@dataclass(frozen=True)
class Workload:
    label: str
    name: str
    stop: float
    reference: dict[str, float]  # in the order in which the peer prints them
    steps: list[int]
    flags: tuple[str, ...] = ()

    @property
    def path(self) -> Path:
        return scenario_path(self.name)

    def error_of(self, values: list[float]) -> float:
        """Relative where the value is over 1."""
        pairs = zip(values, self.reference.values(), strict=True)
        return max(EXACT, *(abs(got - wanted) / max(1, abs(wanted)) for got, wanted in pairs))


def scenario_path(name: str) -> Path:
    return ROOT / "scenarios" / f"{name}.toml"


def doubling(first: int, count: int) -> list[int]:
    return [first * 2**k for k in range(count)]


def with_known_answer(name: str, steps: list[int]) -> Workload:
    text = scenario_path(name).read_text()
    checks = tomllib.loads("\n".join(line[2:] for line in text.splitlines() if line.startswith("#|")))
    return Workload(f"`{name}`", name, tomllib.loads(text)["run"]["stop"], checks["check"][0]["values"], steps)


def lifts_before_collapse(n: int, g: float, spacing: float) -> np.ndarray:
    """Each bead's height above its place in the stack, from one impact to the next in closed form."""
    lift, speed, left = spacing * np.arange(1, n + 1), np.zeros(n), BEFORE_COLLAPSE
    while True:
        closing = speed[:-1] - speed[1:]
        landing = (speed[0] + math.sqrt(speed[0] ** 2 + 2 * g * max(lift[0], 0))) / g
        waits = np.append(landing, np.divide(np.diff(lift), closing, out=np.full(n - 1, np.inf), where=closing > 0))
        k = int(waits.argmin())
        wait = min(waits[k], left)
        lift, speed, left = lift + speed * wait - g * wait**2 / 2, speed - g * wait, left - wait
        if left == 0:
            return lift
        if k == 0:
            speed[0] *= -RESTITUTION
        else:
            speed[k - 1 : k + 1] += (1 + RESTITUTION) / 2 * closing[k - 1] * np.array([-1, 1])


def bead_columns() -> tuple[Workload, Workload]:
    """Up to the collapse, and on to rest."""
    parameters = tomllib.loads(scenario_path("bead_column").read_text())["parameters"]
    n, g, diameter, spacing = (parameters[key] for key in ("n", "g", "diameter", "spacing"))

    def column(stop: float, lifts: np.ndarray, steps: list[int]) -> Workload:
        heights = {f"y[{i + 1}]": (i + 0.5) * diameter + lift for i, lift in enumerate(lifts)}
        return Workload(
            f"`bead_column`, to t = {stop:g}", "bead_column", stop, heights, steps, ("--set", f"e={RESTITUTION}")
        )

    early = column(BEFORE_COLLAPSE, lifts_before_collapse(n, g, spacing), doubling(25, 11))
    return early, column(AT_REST, np.zeros(n), [1000, 5000])


def fastest_run(path: Path, *flags: str) -> dict | None:
    """Its summary, or None if it fails or outlasts our patience."""
    runs: list[dict] = []
    while len(runs) < ROUNDS and (not runs or runs[0]["stats"]["seconds"] < WORTH_REPEATING):
        try:
            done = subprocess.run(
                [SALTUS, "run", path, "--json", *flags], capture_output=True, check=True, timeout=PATIENCE
            )
        except subprocess.SubprocessError as error:
            print(error, file=sys.stderr)
            return None
        runs.append(json.loads(done.stdout))
    return min(runs, key=lambda run: run["stats"]["seconds"])


def saltus_point(workload: Workload, tolerance: float) -> Point:
    flags = ["--stop", str(workload.stop), "--rtol", str(tolerance), "--atol", str(tolerance), *workload.flags]
    if not (run := fastest_run(workload.path, *flags)):
        return Point(tolerance, math.nan, math.inf)
    values = [run["values"][name] for name in workload.reference]
    return Point(tolerance, run["stats"]["seconds"], workload.error_of(values))


def siconos_point(workload: Workload, steps: int) -> Point:
    def run() -> list[float]:
        # Its solvers' warnings come first, on the same stream.
        return list(map(float, output_of([SICONOS, workload.name, workload.stop, steps]).splitlines()[-1].split()))

    seconds, *values = run()
    if seconds < WORTH_REPEATING:
        seconds = min(run()[0] for _ in range(ROUNDS))
    return Point(workload.stop / steps, seconds, workload.error_of(values))


def order_and_time(points: list[Point], error: float) -> tuple[float, float]:
    """Fits the error to a power of the step, and prices that step at the cheapest rate among the fitted runs.

    Neighbouring runs would not do: the error depends on where in a step each impact falls, and swings tenfold.
    """
    fitted = [p for p in points if p.error < CONVERGING]
    order, offset = np.polyfit(np.log([p.tolerance for p in fitted]), np.log([p.error for p in fitted]), 1)
    return order, min(p.seconds * p.tolerance for p in fitted) / math.exp((math.log(error) - offset) / order)


def least_time(points: list[Point], error: float) -> float:
    """Of the runs that are at least that good. A fit would flatter us where the error drops at once to rounding."""
    return min((p.seconds for p in points if p.error <= error), default=math.nan)


def rounded(value: float) -> str:
    """A fit is good for two digits at best."""
    return figure(float(f"{value:.2g}"))


def ratio_at(ours: list[Point], theirs: list[Point], error: float) -> tuple[str, str]:
    """The peer's seconds, and those over ours."""
    reached = min(point.error for point in theirs) <= error
    seconds = order_and_time(theirs, error)[1]
    mark = "" if reached else "*"
    return rounded(seconds) + mark, rounded(seconds / least_time(ours, error)) + mark


def best_win(ours: list[Point], theirs: list[Point]) -> str:
    """The least error among the peer's runs that no run of ours beats in both time and error."""
    wins = [p.error for p in theirs if not any(q.seconds <= p.seconds and q.error <= p.error for q in ours)]
    return f"{min(wins):.0e}" if wins else "none"


def print_equal_error(workloads: list[Workload]) -> None:
    ratios, times = [], []
    for workload in workloads:
        ours = [saltus_point(workload, tolerance) for tolerance in TOLERANCES]
        theirs = [siconos_point(workload, steps) for steps in workload.steps]
        ratios.append([workload.label, *(ratio_at(ours, theirs, e)[1] for e in ERRORS), best_win(ours, theirs)])
        goal, finest = ERRORS[-1], theirs[-1]
        times.append(
            [
                workload.label,
                figure(1e3 * least_time(ours, goal)),
                ratio_at(ours, theirs, goal)[0],
                figure(order_and_time(theirs, goal)[0]),
                f"step {finest.tolerance:.1e}, error {finest.error:.1e}, {figure(finest.seconds)} s",
            ]
        )
    header = ["Workload", *(f"{error:.0e}" for error in ERRORS), "Least error at which Siconos is faster"]
    print_table("Contacts, at equal error: Siconos's time over ours", header, ratios)
    header = ["Workload", "Saltus, ms", "Siconos, s", "Its order", "Its finest run"]
    print_table(f"Contacts: the time for an error of {ERRORS[-1]:.0e}", header, times)
    print("\nA star marks a figure that is extrapolated beyond Siconos's runs, along their order.")


def print_to_rest(column: Workload) -> None:
    """No error of the path is defined past the collapse, so there is no equal error to compare at."""
    points = {f"Saltus, tolerance {tolerance:.0e}": saltus_point(column, tolerance) for tolerance in (1e-3, 1e-6)}
    points |= {f"Siconos, step {column.stop / steps:.0e}": siconos_point(column, steps) for steps in column.steps}
    rows = [[name, figure(p.seconds), f"{p.error:.0e}" if p.error < math.inf else "–"] for name, p in points.items()]
    print_table("The column of beads, on to rest", ["Solver", "Seconds", "Error of the final heights"], rows)


def event_costs(folder: Path, kind: str, size: int) -> tuple[float, float]:
    """Microseconds with contacts, and for the same system without. Both are over the second's count of events, since
    the first also logs the corners of its friction law."""
    declared, plain = (fastest_run(scenario(folder, name, size)) for name in (f"declared_{kind}", kind))
    if not plain:
        return math.nan, math.nan
    scale = 1e6 / plain["stats"]["events"]
    return scale * declared["stats"]["seconds"] if declared else math.nan, scale * plain["stats"]["seconds"]


def print_event_costs() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for kind in ("balls", "friction"):
            few, many = (event_costs(Path(name), kind, size) for size in (100, 3000))
            rows.append([kind, *map(figure, (*few, *many, many[0] / few[0]))])
    header = ["Kind", "N = 100", "Without `[[contacts]]`", "N = 3,000", "Without", "3,000 over 100"]
    print_table("Declared contacts: microseconds an event", header, rows)
    print(f"\nA dash is a run that failed, or took over {PATIENCE} s.")


def report() -> None:
    early, whole = bead_columns()
    print_equal_error(
        [early, with_known_answer("woodpecker", doubling(250, 13)), with_known_answer("ideal_bridge", doubling(50, 12))]
    )
    print_to_rest(whole)
    print_event_costs()
