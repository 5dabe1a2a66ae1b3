"""What derivatives cost: a run with p sensitivities over a plain one."""

import json
import tempfile
import tomllib
from pathlib import Path

from large import scenario
from measuring import ROOT, SALTUS, WORKLOADS, figure, output_of, print_table

COUNTS = (1, 2, 4)
# Sliding, and declared contacts. Each runs long enough for compiling to be a small part.
SCENARIOS = {"belt_friction": 5000, "woodpecker": 20}
# So do the workloads, at so many times their own length.
LENGTHENED = 10
# A shared machine slows down by half for seconds on end, and the least time must fall outside such spells.
ROUNDS = 25


def seconds(path: Path, flags: list[object], names: list[str]) -> float:
    more = ["--sensitivity", ",".join(names)] if names else []
    run = json.loads(output_of([SALTUS, "run", path, "--json", "-q", *flags, *more]))
    if names and None in run["sensitivities"]["t"].values():
        raise SystemExit(f"{path.name} has no derivative by one of {names}, so its time would mean nothing")
    return run["stats"]["seconds"]


def row(path: Path, *flags: object) -> list[str]:
    """It varies the parameters first, and then the initial values. Runs take turns, and the least time counts."""
    tables = tomllib.loads(path.read_text())
    names = [*tables.get("parameters", {}), *tables["states"]]
    choices = [[], *(names[:count] for count in COUNTS if count <= len(names))]
    rounds = [[seconds(path, list(flags), chosen) for chosen in choices] for _ in range(ROUNDS)]
    plain, *others = map(min, zip(*rounds, strict=True))
    ratios = [figure(other / plain) for other in others]
    return [path.stem, figure(1e3 * plain), *ratios, *["–"] * (len(COUNTS) - len(ratios))]


def report() -> None:
    stops = {path: tomllib.loads(path.read_text())["run"]["stop"] for path in sorted(WORKLOADS.glob("*.toml"))}
    rows = [row(path, "--stop", LENGTHENED * stop) for path, stop in stops.items()]
    rows += [row(ROOT / "scenarios" / f"{name}.toml", "--stop", stop) for name, stop in SCENARIOS.items()]
    with tempfile.TemporaryDirectory() as folder:
        rows.append(row(scenario(Path(folder), "chain", 100)))
    header = ["Workload", "Plain, ms", *(f"p = {count}" for count in COUNTS)]
    print_table("A run with p sensitivities over a plain one", header, rows)
