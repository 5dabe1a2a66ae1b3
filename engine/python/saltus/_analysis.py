"""Asking why: periodic orbits, exponents, linear models and fits."""

import json
import math
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from saltus import _core
from saltus._findings import Branch, Fit, LinearModel, Orbit, Spectrum, complex_array, orbit_fields
from saltus._records import Record, Table, numbers
from saltus._result import Plot
from saltus._scenario import Names, Source, Values, as_text, names_text, scenario_of

Interval = tuple[float | None, float | None]
Found = TypeVar("Found")


def _concluded(found: Found | None, raw: Mapping[str, Any], failure: str) -> Found:
    """Warns, and raises whatever ended the work early, with the results so far as its `partial`."""
    error = raw.get("interruption")
    if error is None:
        for text in raw["warnings"]:
            warnings.warn(text, RuntimeWarning, stacklevel=3)
        if found is not None and not failure:
            return found
        error = _core.RunError(failure)
    error.partial = found
    raise error


def _interval_text(name: str, interval: Interval | None) -> str:
    if interval is None:
        return name
    if np.array(interval, dtype=object).shape != (2,):
        raise _core.Error(f"'{name}' takes a pair of ends, and is given {interval!r}")
    return f"{name}=" + ":".join("" if end is None else repr(float(end)) for end in interval)


@contextmanager
def _sweep_file(sweep: Table | str | os.PathLike[str] | None) -> Iterator[bytes]:
    if not isinstance(sweep, Table):
        yield os.fsencode(sweep or "")
        return
    names = [name for name in sweep.columns if sweep[name].dtype.kind == "f"]
    rows = np.column_stack([sweep[name] for name in names])
    if "reason" in sweep:
        # A run that fails, or never meets the event, has a row with no values.
        first_variable = sweep.columns[sweep.columns.index("events") + 1]
        rows = rows[(sweep["reason"] == "") & ~np.isnan(sweep[first_variable])]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sweep.csv")
        header = ",".join(f'"{name}"' for name in names)
        np.savetxt(path, rows, delimiter=",", header=header, comments="", encoding="utf-8")
        yield os.fsencode(path)


def orbit(
    scenario: Source,
    *,
    at_event: str = "",
    period: float | str | None = None,
    after: float | None = None,
    returns: int = 1,
    ignore: Names = (),
    follow: Mapping[str, tuple[float, float]] | None = None,
    over: Table | str | os.PathLike[str] | None = None,
    set: Values | None = None,
    **options: Any,
) -> Orbit:
    """As `saltus orbit`. `follow` gives one name its two ends, and `over` is a sweep to draw that branch on.

    Raises RunError if the search does not converge.
    """
    if follow is not None and not (isinstance(follow, Mapping) and len(follow) == 1):
        raise _core.Error(f"follow takes one name with its two ends, as {{'a': (0, 1)}}, and is given {follow!r}")
    if over is not None and follow is None:
        raise _core.Error("over goes with follow")
    interval = _interval_text(*next(iter(follow.items()))) if follow else ""
    job = scenario_of(scenario)._job(set, options)
    with _sweep_file(over) as backdrop:
        raw = _core.orbit(job, at_event, as_text(period), after, returns, names_text(ignore), interval, backdrop)
    report = json.loads(raw["report"])
    if report["values"] is None:
        return _concluded(None, raw, report["message"])
    branch = Branch(report, raw["table"], Plot(*raw["drawing"])) if follow else None
    found = Orbit(**orbit_fields(report), left_out=report["left_out"], branch=branch)
    return _concluded(found, raw, "" if report["status"] == "converged" else report["message"])


def lyapunov(
    scenario: Source,
    *,
    after: float | None = None,
    count: int | None = None,
    ignore: Names = (),
    set: Values | None = None,
    **options: Any,
) -> Spectrum:
    """As `saltus lyapunov`. Raises RunError if the run, or its derivative, does not last until `stop`."""
    raw = _core.lyapunov(scenario_of(scenario)._job(set, options), after, count or 0, names_text(ignore))
    return _concluded(Spectrum(raw["exponents"], raw["errors"], raw["states"], raw["window"]), raw, raw["failure"])


def linearize(
    scenario: Source,
    *,
    inputs: Names = (),
    outputs: Names = (),
    at: float | None = None,
    trim: bool = False,
    set: Values | None = None,
    **options: Any,
) -> LinearModel:
    """As `saltus linearize`. Raises RunError if the run does not get there, or `trim` finds no rest point."""
    job = scenario_of(scenario)._job(set, options)
    raw = _core.linearize(job, names_text(inputs), names_text(outputs), at, bool(trim))
    # The others are the scenario's own, which `load` has given.
    raw["warnings"] = [text.removeprefix("warning: ") for text in raw["warnings"] if text.startswith("warning: ")]
    report = json.loads(raw["report"])

    def matrix(name: str, rows: str, columns: str) -> np.ndarray:
        shape = len(report[rows]), len(report[columns])
        return np.full(shape, np.nan) if report["message"] else np.array(report[name], dtype=float).reshape(shape)

    model = LinearModel(
        A=matrix("A", "states", "states"),
        B=matrix("B", "states", "inputs"),
        C=matrix("C", "outputs", "states"),
        D=matrix("D", "outputs", "inputs"),
        eigenvalues=complex_array(report["eigenvalues"]),
        states=report["states"],
        inputs=report["inputs"],
        outputs=report["outputs"],
        t=report["t"],
        values=numbers(report["values"]),
        modes=Record(report["modes"]),
    )
    return _concluded(model, raw, report["message"])


def _samples(data: Mapping[str, ArrayLike]) -> tuple[list[float], list[str], list[list[float]]]:
    # A DataFrame is no Mapping, but has keys.
    if not hasattr(data, "keys") or "t" not in data:
        raise _core.Error("the data must be a CSV file, or a mapping of arrays that has the times under 't'")
    columns = {}
    for name, cells in dict(data).items():
        try:
            array: np.ndarray = np.ma.filled(np.ma.asarray(cells, dtype=float), np.nan)
        except (TypeError, ValueError) as error:
            raise _core.Error(f"the column '{name}' is not an array of numbers: {error}") from None
        if array.ndim == 0 or (name == "t" and array.ndim > 1):
            raise _core.Error(f"the column '{name}' must have a value for each time, and has the shape {array.shape}")
        for place in np.ndindex(array.shape[1:]):
            index = f"[{','.join(str(k + 1) for k in place)}]" if place else ""
            columns[f"{name}{index}"] = array[:, *place].tolist()
    times = columns.pop("t")
    return times, list(columns), list(columns.values())


def fit(
    scenario: Source,
    data: Mapping[str, ArrayLike] | str | os.PathLike[str],
    free: Names | Mapping[str, Interval | None],
    *,
    set: Values | None = None,
    **options: Any,
) -> Fit:
    """As `saltus fit`. `data` is a CSV file, or has "t" and an array for each variable, with NaN for a missing sample.

    `free` lists the names, or maps each to None or to its bounds. Raises RunError if the fit does not converge.
    """
    job = scenario_of(scenario)._job(set, options)
    names = names_text([_interval_text(*pair) for pair in free.items()] if isinstance(free, Mapping) else free)
    if isinstance(data, str | os.PathLike):
        raw = _core.fit_file(job, names, os.fsencode(data))
    else:
        raw = _core.fit_samples(job, names, _samples(data))
    report = json.loads(raw["report"])
    found = Fit(
        numbers(report["values"]),
        numbers(report["errors"]),
        math.nan if report["rms"] is None else report["rms"],
        Table(raw["fitted"]),
        Plot(*raw["drawing"]) if "drawing" in raw else None,
    )
    return _concluded(found, raw, report["message"])
