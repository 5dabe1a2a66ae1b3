#!/usr/bin/env python3
"""Repeats the experiments of the source papers, and prints ours beside the printed figures, as Markdown."""

import csv
import json
import math
import subprocess
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
Row = dict[str, float]
Printed = Sequence[float | None]


def saltus(command: str, scenario: str, *flags: str) -> str:
    path = ROOT / "scenarios" / f"{scenario}.toml"
    return subprocess.check_output([str(ROOT / "build" / "saltus"), command, str(path), "-q", *flags], text=True)


def summary(scenario: str, *flags: str) -> dict:
    return json.loads(saltus("run", f"papers/{scenario}", "--json", *flags))


def trajectory(scenario: str, *flags: str) -> list[Row]:
    rows = csv.DictReader(saltus("run", f"papers/{scenario}", "-o", "-", *flags).splitlines())
    return [{name: float(value) for name, value in row.items()} for row in rows]


def table(heading: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"### {heading}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def beside(ours: float, printed: float | None, form: str = ".3e") -> str:
    return f"{ours:{form}} ({'–' if printed is None else format(printed, form)})"


def oregan() -> None:
    def miss(alpha: float, h: float, locator: str) -> float:
        t = summary("oregan", f"--set=a={alpha}", f"--set=h={h}", f"--locator={locator}")["t"]
        return 1e6 * (alpha - (t - 1) / h)

    printed: dict[tuple[float, str], Printed] = {
        (0.1, "alpha"): [-0.200, -0.643, -1.15, -1.58, -1.86, -1.91, -1.72, -1.34, -0.792],
        (0.2, "alpha"): [-1.58, -5.10, -9.07, -12.4, -14.5, -14.9, -13.7, -11.1, None],
        (0.1, "alpha-series"): [-0.200, -0.640, -1.13, -1.52, -1.72, -1.75, -1.78, -2.26, None],
    }
    rows = [
        [alpha, *(beside(miss(alpha, *key), column[k], ".3g") for key, column in printed.items())]
        + [f"{miss(alpha, 0.1, 'inverse-interpolation'):.3g}"]
        for k, alpha in enumerate(n / 10 for n in range(1, 10))
    ]
    header = ["α", "h = 0.1", "h = 0.2", "series, h = 0.1", "inverse interpolation, h = 0.1"]
    table("O'Regan: 10⁶ × (α − the located α)", header, rows)
    locators = ["alpha", "alpha-series", "inverse-interpolation", "halving"]
    costs = [summary("oregan", f"--locator={locator}")["stats"]["flow_evals"] for locator in locators]
    table("O'Regan: flow evaluations for one step with its event", locators, [costs])


def koga() -> None:
    def error_after_crossing(height: float, locator: str) -> float:
        rows = trajectory("koga_ball", f"--set=height={height}", f"--locator={locator}", "--event-tolerance=1e-4")
        bounced = next(row["t"] for row in rows if row["v"] > 0)
        row = next(row for row in rows if row["t"] > bounced + 3.4e-4)
        fall = math.sqrt(2 * height / 9.81)
        return abs(row["h"] - 9.81 * (row["t"] - fall) * (0.8 * fall - (row["t"] - fall) / 2))

    rows = []
    for locator in ["step-end", "halving", "mixed-rkf45", "mid-euler", "alpha"]:
        errors = [error_after_crossing(5 + 10 * k / 399, locator) for k in range(400)]
        mean = sum(errors) / len(errors)
        rows.append([locator, f"{mean:.1e}" if mean > 1e-11 else "under 1e-11"])
    table("Koga: error in height just after the bounce, over 400 drops", ["Locator", "Mean error"], rows)


def yaacob_lim() -> None:
    printed: dict[tuple[int, int, int], Printed] = {
        (1, 0, 128): [2.0774e-3, None, 2.0774e-3],
        (1, 0, 256): [9.4740e-5, 1.0772e-3, 6.8991e-5],
        (1, 0, 512): [5.0920e-6, 3.5510e-5, 2.2245e-6],
        (1, 0, 1024): [2.9361e-7, 1.7240e-5, 7.1061e-7],
        (2, 0, 256): [5.3263e-3, None, 2.5041e-3],
        (2, 0, 1024): [1.2339e-3, 6.4053e-3, 9.9851e-4],
        (3, -24, 400): [7.4423e-7, 4.9278e-6, 2.1925e-7],
        (3, -24, 800): [4.4201e-8, 2.6823e-7, 8.5393e-9],
        (3, -100, 400): [2.9589e-4, 6.7648e-3, 2.4448e-4],
        (3, -100, 800): [1.4973e-5, 1.1934e-4, 7.9542e-6],
    }

    def exact(problem: int, p: float, t: float) -> float:
        decay = math.exp(-100 * t)
        return [33 / 34 * (math.exp(2 * t) - decay), 0.01 * decay + math.exp(-t), math.exp((p - 1) * t)][problem - 1]

    methods, rows = ["rk4", "prk24", "nprk34"], []
    for (problem, p, steps), figures in printed.items():
        flags = [f"--step=2/{steps}", f"--set=p={p}"] if p else [f"--step=1/{steps}"]
        runs = [trajectory(f"yaacob_lim_{problem}", f"--method={method}", *flags) for method in methods]
        errors = [max(abs(row["y"] - exact(problem, p, row["t"])) for row in run) for run in runs]
        rows.append([f"{problem}, p = {p}" if p else problem, steps, *map(beside, errors, figures)])
    table("Yaacob and Lim: the largest error on the grid", ["Problem", "N", *methods], rows)


def nakashima() -> None:
    def errors(row: Row, slow: float, printed: Sequence[float]) -> list[str]:
        found = [abs(row[f"y{k + 1}"] - math.exp(rate * row["t"])) for k, rate in enumerate([slow, -50, -120])]
        return [beside(ours, theirs, ".2e") for ours, theirs in zip(found, printed, strict=True)]

    rows: list[list[object]] = []
    for t, figure in {0.125: 7.93e-3, 0.5: 3.96e-9, 1: 1.57e-17}.items():
        y = summary("nakashima_1", f"--stop={t}")["values"]["y"]
        rows.append([1, t, beside(abs(y - math.exp(-1000 * t)), figure, ".2e"), "", ""])
    fixed = [
        (2, 0.0625, [4.84e-6, 5.53e-2, 1.40e-2]),
        (2, 0.5, [3.71e-5, 9.46e-9, 2.10e-15]),
        (2, 1, [7.06e-5, 8.98e-17, 4.43e-30]),
        (3, 1, [8.64e-5, 8.98e-17, 4.43e-30]),
    ]
    for problem, t, printed in fixed:
        slow = -0.1 if problem == 2 else 0.1
        rows.append(
            [problem, t, *errors(trajectory("nakashima_2", f"--stop={t}", f"--set=slow={slow}")[-1], slow, printed)]
        )
    table("Nakashima: errors with a fixed step", ["Problem", "t", "y1", "y2", "y3"], rows)

    controlled = [
        (0.00244, 12, [5.88e-9, 6.85e-4, 5.0e-3]),
        (0.051, 112, [1.22e-7, 1.24e-3, 2.82e-4]),
        (0.107, 255, [2.55e-7, 5.88e-4, 6.87e-7]),
    ]
    run = trajectory("nakashima_2", "--step", "", "--rtol=0", "--atol=1e-5", "--first-step=1/16")
    rows = []
    for t, steps, printed in controlled:
        k = min(range(len(run)), key=lambda k: abs(run[k]["t"] - t))
        rows.append([t, f"{k} ({steps})", *errors(run[k], -0.1, printed)])
    table("Nakashima: step doubling on problem 2, with ε = 1e-5", ["t", "Steps", "y1", "y2", "y3"], rows)


def survey() -> None:
    methods = ["euler", "midpoint", "heun", "rk2-two-thirds", "rk2-three-quarters", "rk4", "rk38", "gill"]
    # A shorter step would have an error close to that of the reference.
    flags = ["--json", f"--methods={','.join(methods)}", "--locators=alpha", "--steps=0.02,0.01,0.005"]
    orders = {
        cell["method"]: cell["order"] for cell in json.loads(saltus("compare", "impact_pendulum", *flags))["cells"]
    }
    stated = [1, 2, 2, 2, 2, 4, 4, 4]
    rows = [[method, f"{orders[method]:.1f} ({order})"] for method, order in zip(methods, stated, strict=True)]
    table("The survey: order of the event times of a striking pendulum", ["Method", "Order"], rows)


if __name__ == "__main__":
    for paper in (oregan, koga, yaacob_lim, nakashima, survey):
        paper()
