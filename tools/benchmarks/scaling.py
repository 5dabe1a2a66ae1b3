"""The whole command: start-up, growth with the model and the run, output, host steps and sweeps."""

import json
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from measuring import BUILD, ROOT, figure, print_table, timed
from python_peers import heyoka_sweep

SALTUS = BUILD / "saltus"
WORKLOADS = ROOT / "tools" / "workloads"
Command = Sequence[object]


def output_of(command: Command) -> str:
    return subprocess.check_output(list(map(str, command)), text=True)


def least_times(*commands: Command, rounds: int = 7) -> list[float]:
    """The commands take turns."""
    times = [[timed(partial(output_of, command), repeats=1)[0] for command in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def megabytes(command: Command) -> float:
    done = subprocess.run(["time", "-f", "%M", *map(str, command)], capture_output=True, text=True, check=True)
    return int(done.stderr.split()[-1]) / 1024


def process_rows() -> list[list[str]]:
    ball = [SALTUS, "run", ROOT / "scenarios" / "bouncing_ball.toml"]
    ours, empty = least_times(ball, [BUILD / "saltus_empty"], rounds=100)
    return [
        ["The ball's whole process over an empty C++ program", figure(ours / empty), "at most 10"],
        ["Its memory, MB", figure(megabytes(ball)), "under 20"],
    ]


def chain_rows(scratch: Path) -> list[list[str]]:
    runs = []
    for size in (100, 1000):
        (scratch / f"{size}.toml").write_text(output_of([sys.executable, WORKLOADS / "make-chain", size]))
        runs.append([SALTUS, "run", scratch / f"{size}.toml", "--json"])
    running = [min(json.loads(output_of(run))["stats"]["seconds"] for _ in range(7)) for run in runs]
    loading = least_times(*([*run, "--stop", 0] for run in runs))
    return [
        ["A chain of 1000 over one of 100: run time", figure(running[1] / running[0]), "at most 110"],
        ["The same: load time", figure(loading[1] / loading[0]), "at most 12"],
        ["The same: memory", figure(megabytes(runs[1]) / megabytes(runs[0])), "at most 12"],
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
        ["A run ten times longer, writing its trajectory: memory", figure(longer), "1"],
        ["A CSV row for each step over writing nothing", figure(loud / quiet), "at most 3"],
        [f"A host's step ({figure(1e9 * hosted)} ns) over a step of a free run", figure(hosted / free), "under 2"],
    ]


def sweep_rows(scratch: Path) -> list[list[str]]:
    scenario = [SALTUS, "sweep", WORKLOADS / "impact_oscillator.toml"]
    output = ["-o", scratch / "sweep.csv"]
    sweep = [*scenario, "--vary", "w=1.8:2.2:2000", "--stop", 200, "--threads"]
    one_thread = [*sweep, 1]
    whole = [*one_thread, *output]
    fifth = [*whole, "--method", "dopri5"]
    halves = [shlex.join(map(str, [*one_thread, "--shard", f"{k}/2", "-o", scratch / f"{k}.csv"])) for k in (0, 1)]
    apart = ["sh", "-c", " & ".join(halves) + "; wait"]
    scalar, lanes, two, processes, scalar5, lanes5 = least_times(
        [*whole, "--no-simd"], whole, [*sweep, 2, *output], apart, [*fifth, "--no-simd"], fifth, rounds=20
    )
    batch = timed(heyoka_sweep(np.linspace(1.8, 2.2, 2000), 200, 1e-8), budget=5)[0]
    few, many = (megabytes([*scenario, *output, "--stop", 1, "--vary", f"w=1.8:2.2:{runs}"]) for runs in (10**4, 10**6))
    return [
        [f"A sweep ({figure(2000 / lanes)} runs/s on one core): lanes over none", figure(scalar / lanes), "at least 3"],
        ["The same with `dopri5`", figure(scalar5 / lanes5), "at least 3"],
        ["Two threads over one", figure(lanes / two), "at least 1.8"],
        ["Two processes with half each over one: what the machine allows", figure(lanes / processes), ""],
        ["Our lanes over heyoka's batch mode, at the same tolerance", figure(batch / lanes), ""],
        ["A million runs over ten thousand: memory", figure(many / few), "1"],
    ]


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        rows = process_rows() + chain_rows(scratch) + output_rows(scratch) + sweep_rows(scratch)
    print_table("The whole command", ["Measure", "Result", "Target"], rows)
