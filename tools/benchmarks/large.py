"""Large systems: what an event costs as the model grows, and what loading does."""

import json
import sys
import tempfile
from pathlib import Path

from measuring import BUILD, SALTUS, WORKLOADS, figure, least_times, megabytes, output_of, print_table

KINDS = ("balls", "chain", "thermostats", "neurons", "resting", "friction")


def scenario(folder: Path, kind: str, size: int) -> Path:
    path = folder / f"{kind}_{size}.toml"
    path.write_text(output_of([sys.executable, WORKLOADS / "make-large", kind, size]))
    return path


def summary(path: Path, rounds: int, *flags: str) -> dict:
    """Of the fastest run."""
    runs = [json.loads(output_of([SALTUS, "run", path, "--json", *flags])) for _ in range(rounds)]
    return min(runs, key=lambda run: run["stats"]["seconds"])


def microseconds_an_event(path: Path, rounds: int, *flags: str) -> float:
    stats = summary(path, rounds, *flags)["stats"]
    return 1e6 * stats["seconds"] / stats["events"]


def event_row(folder: Path, kind: str) -> list[str]:
    small = scenario(folder, kind, 100)
    few = microseconds_an_event(small, 5)
    many = microseconds_an_event(scenario(folder, kind, 3000), 3)
    plain = microseconds_an_event(small, 3, "--method", "dop853")
    return [kind, figure(few), figure(plain), figure(many), figure(many / few)]


def chain_row(folder: Path) -> list[str]:
    seconds, impacts, x, _ = min(
        list(map(float, output_of([BUILD / "saltus_chain_by_hand", 1000]).split())) for _ in range(9)
    )
    ours = summary(scenario(folder, "chain", 1000), 9)
    if ours["stats"]["events"] != impacts or abs(ours["values"]["x999"] - x) > 1e-6:
        sys.exit("the chain by hand has another answer")
    return [
        f"A chain of 1,000 over the same by hand ({figure(1e3 * seconds)} ms)",
        figure(ours["stats"]["seconds"] / seconds),
    ]


def load_rows(folder: Path) -> list[list[str]]:
    rows = []
    for kind in ("chain", "thermostats", "friction"):
        small, large = ([SALTUS, "run", scenario(folder, kind, size), "--stop", 0] for size in (3000, 30000))
        quick, slow = least_times(small, large, rounds=2)
        rows.append([f"Loading `{kind}`, 30,000 ({figure(slow)} s) over 3,000", figure(slow / quick)])
        rows.append(["The same: memory", figure(megabytes(large) / megabytes(small))])
    return rows


def report() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        header = ["Kind", "N = 100", "The same with `dop853`", "N = 3,000", "3,000 over 100"]
        print_table("Large systems: microseconds an event", header, [event_row(folder, kind) for kind in KINDS])
        print_table("Large systems: the whole run", ["Measure", "Result"], [chain_row(folder), *load_rows(folder)])
