"""What the parts of the benchmark share."""

import subprocess
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
SALTUS = BUILD / "saltus"
WORKLOADS = ROOT / "tools" / "workloads"
Result = TypeVar("Result")
Command = Sequence[object]


def timed(work: Callable[[], Result], repeats: int = 7, budget: float = 0.3) -> tuple[float, Result]:
    """The least of several times, since other load only ever adds to one."""
    times: list[float] = []
    while True:
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
        if len(times) == repeats or sum(times) > budget:
            return min(times), result


def output_of(command: Command) -> str:
    return subprocess.check_output(list(map(str, command)), text=True)


def least_times(*commands: Command, rounds: int = 7) -> list[float]:
    """The commands take turns."""
    times = [[timed(partial(output_of, command), repeats=1)[0] for command in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def megabytes(command: Command) -> float:
    done = subprocess.run(["time", "-f", "%M", *map(str, command)], capture_output=True, text=True, check=True)
    return int(done.stderr.split()[-1]) / 1024


def print_table(heading: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n### {heading}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)


def figure(value: float) -> str:
    return "–" if value != value else f"{value:,.0f}" if value >= 20 else f"{value:#.2g}".rstrip(".")
