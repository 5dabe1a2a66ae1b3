"""What the analyses give."""

import csv
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from saltus._core import Error
from saltus._records import Entries, Record, Table, numbers
from saltus._result import Plot


def complex_array(pairs: list[list[float]]) -> np.ndarray:
    return np.array(pairs, dtype=float).reshape(-1, 2).view(complex).ravel()


def orbit_fields(report: dict[str, Any]) -> dict[str, Any]:
    return {
        "period": report["period"],
        "values": numbers(report["values"]),
        "multipliers": complex_array(report["multipliers"]),
        "stable": report["stable"],
    }


def _saved(picture: Plot, path: str | os.PathLike[str] | None) -> Plot:
    if path is not None:
        picture.save(path)
    return picture


class Branch(Table):
    """A row for each orbit, with the columns of `saltus orbit -o`. `multipliers` has a row for each too.

    `points` and `branchings` have a `value`, a `kind`, a `detail` and the fields of an orbit. `message` says why the
    branch ends inside its interval, if it does.
    """

    def __init__(self, report: dict[str, Any], table: str, picture: Plot) -> None:
        names, *rows = csv.reader(table.splitlines())
        *columns, stable = np.array([[cell or "nan" for cell in row] for row in rows], dtype=float).T
        super().__init__(dict(zip(names, [*columns, stable == 1], strict=True)))
        self.points = [Record(point | orbit_fields(point)) for point in report["points"]]
        self.branchings = [Record(point | orbit_fields(point)) for point in report["branchings"]]
        self.message: str = report["message"]
        # A timer adds a multiplier only where that is not zero.
        each = [complex_array(orbit["multipliers"]) for orbit in report["branch"]]
        most = max(map(len, each))
        self.multipliers = np.array([np.pad(row, (0, most - len(row))) for row in each])
        self._picture = picture

    def plot(self, path: str | os.PathLike[str] | None = None) -> Plot:
        """The picture of `saltus orbit --plot`. With a path, it is also saved."""
        return _saved(self._picture, path)


@dataclass(frozen=True, eq=False)
class Orbit:
    """The multipliers are complex, largest first. If it was followed, it is the first orbit of `branch`."""

    period: float
    values: Entries
    multipliers: np.ndarray
    stable: bool
    left_out: list[str]
    branch: Branch | None


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The exponents are largest first, and may be minus infinity. They are measured over the times of `window`."""

    exponents: np.ndarray
    errors: np.ndarray
    states: list[str]
    window: tuple[float, float]


@dataclass(frozen=True, eq=False)
class LinearModel:
    """x' = A x + B u and y = C x + D u, round `values`. The eigenvalues are complex, largest real part first."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    eigenvalues: np.ndarray
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    t: float
    values: Entries
    modes: Record


@dataclass(frozen=True, eq=False)
class Fit:
    """`values` can be given as `set`. `errors` are standard errors, and `fitted` is the model in the data's rows."""

    values: Entries
    errors: Entries
    rms: float
    fitted: Table
    _picture: Plot | None = field(repr=False)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Plot:
        """The picture of `saltus fit --plot`. With a path, it is also saved."""
        if self._picture is None:
            raise Error("this fit has no picture, since it was interrupted or could not begin")
        return _saved(self._picture, path)
