"""Holds a run's sensitivities against central differences of tight runs."""

import json
import subprocess
from dataclasses import dataclass, field

TIGHT = ["--rtol", "1e-12", "--atol", "1e-13"]
# As shares of a name's size. The longer one shows how far the differences can be trusted.
MOVES = 1e-5, 3e-5
# Of a result's size over the name's, plus the derivative itself.
ALLOWED = 2e-5
# Of the largest derivative by the same name. The run's own error is magnified as much.
ALLOWED_OF_LARGEST = 1e-6
PARTED = 1e-4
SECONDS = 60


@dataclass
class Verdict:
    compared: int = 0
    unsure: int = 0  # The differences do not agree with one another.
    missing: list = field(default_factory=list)  # Saltus says that there is no derivative.
    faults: list = field(default_factory=list)

    def add(self, other):
        self.compared += other.compared
        self.unsure += other.unsure
        self.missing += other.missing
        self.faults += other.faults

    def __str__(self):
        counts = f"{self.compared} compared, {self.unsure} unsure, {len(self.missing)} directions missing"
        return "\n".join([counts, *self.faults[:30], *self.missing[:30]])


def results(command, file, *flags):
    line = command.line("run", file, "--json", *flags)
    done = subprocess.run(line, cwd=command.folder, capture_output=True, encoding="utf-8", timeout=SECONDS)
    assert done.returncode in (0, 3, 4), done.stderr
    summary = json.loads(done.stdout)
    summary["results"] = {"t": summary["t"]} | summary["values"] | summary["measures"]
    summary["warnings"] = done.stderr
    return summary


def central(command, file, name, formula, move, flags):
    """Empty where a run is refused, as one that starts inside a contact is."""
    try:
        runs = [results(command, file, *TIGHT, *flags, "--set", f"{name}=({formula})+({h})") for h in (move, -move)]
    except AssertionError:
        return {}
    if any(run["message"] for run in runs):
        return {}
    ahead, behind = (run["results"] for run in runs)
    return {key: (ahead[key] - behind[key]) / (2 * move) for key in ahead if None not in (ahead[key], behind[key])}


def judge(command, file, names, flags=(), run_flags=("--rtol", "1e-10", "--atol", "1e-12"), left_open=(), tilt=1):
    """`names` has the formula and the size of each. `tilt` falsifies the sensitivities, to test the test."""
    verdict = Verdict()
    run = results(command, file, *flags, *run_flags, "--sensitivity", ",".join(names))
    if run["message"]:
        verdict.faults.append(f"{file} {flags} {list(names)}: {run['message']}")
        return verdict
    # Chaos can take two tolerances to two trajectories.
    tight = results(command, file, *TIGHT, *flags)["results"]
    has_parted = any(
        abs((tight[key] or 0) - (value or 0)) > PARTED * (1 + abs(value or 0))
        for key, value in run["results"].items()
        if key not in left_open
    )
    for name, (formula, size) in names.items():
        if run["sensitivities"]["t"][name] is None:
            reason = next(line for line in run["warnings"].splitlines() if f"no derivative by '{name}'" in line)
            verdict.missing.append(f"{file}: {reason}")
            continue
        largest = max(abs(slopes[name] or 0) for slopes in run["sensitivities"].values())
        near, far = (central(command, file, name, formula, move * size, flags) for move in MOVES)
        for key, value in run["results"].items():
            if value is None or key in left_open:
                continue
            slope = run["sensitivities"][key][name]
            allowed = ALLOWED * ((abs(value) + 0.1) / size + abs(near.get(key, 0)))
            if key not in near or key not in far or abs(near[key] - far[key]) > allowed or has_parted:
                verdict.unsure += 1
                continue
            verdict.compared += 1
            allowed += ALLOWED_OF_LARGEST * largest + abs(near[key] - far[key])
            if slope is None or abs(tilt * slope - near[key]) > allowed:
                verdict.faults.append(
                    f"{file} {' '.join(map(str, flags))}: d({key})/d({name}) = {slope}, not {near[key]}"
                )
    return verdict
