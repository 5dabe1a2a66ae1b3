"""What a run leaves."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from saltus._core import Error
from saltus._entries import entries_of
from saltus._records import Entries, Event, Record, Table, make_event, measured


@dataclass(frozen=True)
class Plot:
    """A notebook shows it."""

    svg: str = field(repr=False)
    html: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        suffix = Path(path).suffix.lower()
        if suffix not in (".svg", ".html", ".htm"):
            raise Error(f"a plot is written as .svg or .html, and '{path}' is neither")
        Path(path).write_text(self.svg if suffix == ".svg" else self.html, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


class Result(Table):
    """The trajectory, with how the run ended: `status` is "finished", "stopped", "zeno" or "failed".

    `measures` has None for one with no value. `violated` has the time at which each broken requirement first was.
    `sensitivities` has the gradient of `t`, of each final value and of each measure, by the names in `varied`.
    `verified` is None, or has `errors`, `until`, `parted`, `rtol` and `atol`.
    """

    def __init__(self, raw: dict[str, Any], draw: Callable[[str, str], tuple[str, str]]) -> None:
        modes = {
            name: np.array(sorted(codes, key=codes.get), dtype=object)[rows]
            for name, (codes, rows) in raw["modes"].items()
        }
        super().__init__(raw["columns"] | modes | raw["derivatives"])
        self.status: str = raw["status"]
        self.message: str = raw["message"]
        self.stats = Record(raw["stats"], seconds=raw["seconds"])
        self.measures = measured(raw["measures"])
        self.violated = Record(raw["violated"])
        self.varied: list[str] = raw["varied"]
        self.sensitivities = Entries({name: np.array(slopes) for name, slopes in raw["sensitivities"]})
        self.verified: Record | None = None
        if verified := raw.get("verified"):
            fields = {key: verified[key] for key in ("until", "parted", "rtol", "atol")}
            self.verified = Record(errors=Entries(verified["errors"]), **fields)
            if verified["failure"] and not self.message:
                self.status, self.message = "failed", verified["failure"]
        self._event_shifts = raw["event_shifts"]
        self._event_log = raw["event_times"], *raw["events"]
        self._draw = draw

    @property
    def t(self) -> np.ndarray:
        return self["t"]

    @cached_property
    def events(self) -> list[Event]:
        times, codes, sequence = self._event_log
        kinds = sorted(codes, key=codes.get)
        events = [make_event(t, *kinds[code]) for t, code in zip(times.tolist(), sequence.tolist(), strict=True)]
        for k, name in enumerate(self.varied):
            for event, shift in zip(events, self._event_shifts[k :: len(self.varied)].tolist(), strict=True):
                event[f"d(t)/d({name})"] = shift
        return events

    def jacobian(self, name: str) -> np.ndarray:
        """The derivatives of `self[name]` at fixed times, with one more axis for the names in `varied`."""
        if not self.varied:
            raise Error("this run has no derivatives; ask for them with run(sensitivity=[...])")
        shape = (*self[name].shape, len(self.varied))
        entries = None if name in self._columns else entries_of(name, self._columns)
        columns = [f"d({of})/d({by})" for of in ([name] if entries is None else entries.flat) for by in self.varied]
        return np.stack([self[column] for column in columns], axis=1).reshape(shape)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        columns: str = "",
        window: tuple[float | None, float | None] | None = None,
    ) -> Plot:
        """The picture of `saltus run --plot`. With a path, it is also saved.

        `columns` is as --plot-columns, and either end of `window` may be None.
        """
        times = ":".join("" if end is None else repr(float(end)) for end in window or ())
        picture = Plot(*self._draw(columns, times))
        if path is not None:
            picture.save(path)
        return picture

    def __repr__(self) -> str:
        return f"<Result: {self.status}, {self.stats.events} events, {len(self)} rows of {', '.join(self.columns)}>"
