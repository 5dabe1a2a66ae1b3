"""Many runs of one scenario: comparisons of strategies, and sweeps."""

import csv
import json
import os
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from saltus import _core
from saltus._records import Record, Table
from saltus._scenario import Scenario, Source, Values, as_text, scenario_of


def _listed(values: Any) -> list[Any]:
    return np.atleast_1d(values if np.isscalar(values) else list(values)).tolist()


class Comparison(Table):
    """A row for each strategy. `cheapest` is one of them or None. `reference` says how far to trust the errors."""

    def __init__(self, report: dict[str, Any]) -> None:
        cells = report["cells"]
        super().__init__(
            {name: np.array([np.nan if cell[name] is None else cell[name] for cell in cells]) for name in cells[0]}
        )
        self.cheapest = report["cheapest"] and Record(report["cheapest"])
        self.reference = Record(report["reference"])


def compare(
    scenario: Source,
    *,
    methods: Iterable[str] = (),
    locators: Iterable[str] = (),
    steps: Iterable[float] = (),
    tolerances: Iterable[float] = (),
    accuracy: float = 1e-6,
    time_limit: float = 10,
    report: str | os.PathLike[str] | None = None,
    set: Values | None = None,
    **options: Any,
) -> Comparison:
    """As `saltus compare`. `report` names an HTML page to write."""
    job = scenario_of(scenario)._job(set, options)
    table, page = job.compare(
        _listed(methods),
        _listed(locators),
        _listed(steps),
        _listed(tolerances),
        accuracy,
        time_limit,
        report is not None,
    )
    if report is not None:
        Path(report).write_text(page, encoding="utf-8")
    return Comparison(json.loads(table))


@dataclass(frozen=True)
class _SweepOrder:
    """All that a worker needs, data files included."""

    scenario: Scenario
    values: Values | None
    options: Mapping[str, Any]
    request: tuple[list[str], int | None, int | None, str, float | None, int, bool, bool]

    def compiled(self) -> _core.Sweep:
        return _core.Sweep(self.scenario._job(self.values, self.options), *self.request)


class _SharedSweep:
    """A worker's copy of an order. Its first batch compiles it, for all the worker's threads."""

    def __init__(self, order: _SweepOrder) -> None:
        self._order = order
        self._lock = threading.Lock()
        self._compiled: _core.Sweep | None = None

    def compiled(self) -> _core.Sweep:
        with self._lock:
            if self._compiled is None:
                self._compiled = self._order.compiled()
            return self._compiled

    def __reduce__(self) -> tuple[Any, ...]:
        return _SharedSweep, (self._order,)


def _sweep_batch(begin: int, shared: _SharedSweep, size: int) -> str:
    return shared.compiled().rows(begin, begin + size)


def _rows_from_cluster(client: Any, order: _SweepOrder, runs: int, batch_size: int | None) -> str:
    threads = [worker for worker, count in client.nthreads().items() for _ in range(count)]
    # Many more batches than threads, so that a slow or lost worker holds little back.
    size = batch_size or max(16, runs // (32 * max(1, len(threads))))
    starts = range(0, runs, size)
    # Dask copies a task's result to each worker that needs it, and makes it again if it is lost, unlike scattered data.
    shared = client.submit(_SharedSweep, order, pure=False)
    batches = []
    try:
        common = {"shared": shared, "size": size, "pure": False}
        if len(starts) > 2 * len(threads) or not threads:
            batches = client.map(_sweep_batch, starts, **common)
        else:
            # Dask would give so few tasks all to the worker that has their input.
            for begin, worker in zip(starts, cycle(threads)):
                batches.append(client.submit(_sweep_batch, begin, workers=[worker], allow_other_workers=True, **common))
        return "".join(client.gather(batches))
    finally:
        # A traceback would keep these alive, and so their data on the workers.
        for future in [*batches, shared]:
            future.release()


def _table_of(header: str, rows: str) -> Table:
    names = next(csv.reader([header]))
    columns = zip(*csv.reader(rows.split("\n")[:-1]), strict=True)
    kinds = {"run": int, "events": int, "status": str, "reason": str}
    return Table(
        {
            name: np.array(cells if name in kinds else [cell or "nan" for cell in cells], dtype=kinds.get(name, float))
            for name, cells in zip(names, columns, strict=True)
        }
    )


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[float] | str] | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    at_event: str = "",
    after: float | None = None,
    carry: bool = False,
    threads: int | None = None,
    simd: bool = True,
    client: Any = None,
    batch_size: int | None = None,
    set: Values | None = None,
    **options: Any,
) -> Table:
    """As `saltus sweep`. Each name gets its values, or text such as "0:1:11" or "normal(0, 1)".

    With a Dask `client`, batches of runs go to its workers, and the table is the same.
    With `carry`, each run starts where the one before ended. With `at_event` and no `vary`, it is a Poincaré section.
    """
    if carry and client is not None:
        raise _core.Error("carry cannot go with a client, since each run needs the end of the one before")
    texts = [
        f"{name}={values if isinstance(values, str) else ','.join(map(as_text, _listed(values)))}"
        for name, values in (vary or {}).items()
    ]
    # Dask does its own threading.
    request = (
        texts,
        None if runs is None else max(0, int(runs)),
        None if seed is None else seed % 2**64,
        at_event,
        after,
        threads or (0 if client is None else 1),
        simd,
        bool(carry),
    )
    order = _SweepOrder(scenario_of(scenario), set, options, request)
    local = order.compiled()
    if client is None:
        return _table_of(local.header(), local.rows(0, local.size()))
    return _table_of(local.header(), _rows_from_cluster(client, order, local.size(), batch_size))
