"""What the parts of the benchmark share."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
Result = TypeVar("Result")


def timed(work: Callable[[], Result], repeats: int = 7, budget: float = 0.3) -> tuple[float, Result]:
    """The least of several times, since other load only ever adds to one."""
    times: list[float] = []
    while True:
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
        if len(times) == repeats or sum(times) > budget:
            return min(times), result


def print_table(heading: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n### {heading}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)


def figure(value: float) -> str:
    return "–" if value != value else f"{value:,.0f}" if value >= 20 else f"{value:#.2g}".rstrip(".")
