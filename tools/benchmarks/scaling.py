"""The whole command: start-up, growth with the run, output, host steps and sweeps."""

import json
import shlex
import tempfile
from pathlib import Path

import numpy as np
from measuring import BUILD, ROOT, SALTUS, WORKLOADS, figure, least_times, megabytes, output_of, print_table, timed
from python_peers import heyoka_sweep


def process_rows() -> list[list[str]]:
    ball = [SALTUS, "run", ROOT / "scenarios" / "bouncing_ball.toml"]
    ours, empty = least_times(ball, [BUILD / "saltus_empty"], rounds=100)
    return [
        ["The ball's whole process over an empty C++ program", figure(ours / empty)],
        ["Its memory, MB", figure(megabytes(ball))],
    ]


def output_rows(scratch: Path) -> list[list[str]]:
    silent = [SALTUS, "run", WORKLOADS / "neuron.toml", "--stop", 2e5]
    writing = [*silent, "-o", scratch / "rows.csv"]
    quiet, loud = least_times(silent, writing)
    longer = megabytes([*writing, "--stop", 2e6]) / megabytes(writing)
    host = {
        row["solver"]: row for row in map(json.loads, output_of([BUILD / "saltus_peers", ROOT, "host"]).splitlines())
    }
    hosted, free = (host[name]["seconds"] / host[name]["events"] for name in ("hosted", "free"))
    return [
        ["A run ten times longer, writing its trajectory: memory", figure(longer)],
        ["A CSV row for each step over writing nothing", figure(loud / quiet)],
        [f"A host's step ({figure(1e9 * hosted)} ns) over a step of a free run", figure(hosted / free)],
    ]


def sweep_rows(scratch: Path) -> list[list[str]]:
    scenario = [SALTUS, "sweep", WORKLOADS / "impact_oscillator.toml"]
    output = ["-o", scratch / "sweep.csv"]
    sweep = [*scenario, "--vary", "w=1.8:2.2:2000", "--stop", 200, "--threads"]
    one_thread = [*sweep, 1]
    whole = [*one_thread, *output]
    fifth, eighth = ([*whole, "--method", method] for method in ("dopri5", "dop853"))
    halves = [shlex.join(map(str, [*one_thread, "--shard", f"{k}/2", "-o", scratch / f"{k}.csv"])) for k in (0, 1)]
    apart = ["sh", "-c", " & ".join(halves) + "; wait"]
    one, two, processes, scalar5, lanes5, scalar8, lanes8 = least_times(
        whole, [*sweep, 2, *output], apart, [*fifth, "--no-simd"], fifth, [*eighth, "--no-simd"], eighth, rounds=10
    )
    batch = timed(heyoka_sweep(np.linspace(1.8, 2.2, 2000), 200, 1e-8), budget=5)[0]
    few, many = (megabytes([*scenario, *output, "--stop", 1, "--vary", f"w=1.8:2.2:{runs}"]) for runs in (10**4, 10**6))
    return [
        [
            f"A sweep with `auto` ({figure(2000 / one)} runs/s on one core): its speed over that of `dop853` in lanes",
            figure(lanes8 / one),
        ],
        ["Its speed with `dop853`: lanes over none", figure(scalar8 / lanes8)],
        ["The same with `dopri5`", figure(scalar5 / lanes5)],
        ["Two threads over one", figure(one / two)],
        ["Two processes with half each over one: what the machine allows", figure(one / processes)],
        ["Its speed with `auto` over heyoka's batch mode from Python, at the same tolerance", figure(batch / one)],
        ["A million runs over ten thousand: memory", figure(many / few)],
    ]


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        rows = process_rows() + output_rows(scratch) + sweep_rows(scratch)
    print_table("The whole command", ["Measure", "Result"], rows)
