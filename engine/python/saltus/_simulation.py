"""A run whose clock the caller owns."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from saltus import _core
from saltus._entries import entries_of
from saltus._records import Event, Record, make_event, measured


class Simulation:
    """Made by Scenario.start. An advance that cannot go on raises RunError."""

    def __init__(self, core: _core.Simulation) -> None:
        self._core = core
        self._callback: Callable[..., object] | None = None
        self._arrays: dict[str, np.ndarray | None] = {}

    @property
    def t(self) -> float:
        return self._core.time()

    @property
    def status(self) -> str:
        """Is "running" until the run ends."""
        return self._core.status()

    @property
    def stats(self) -> Record:
        return Record(self._core.stats())

    @property
    def measures(self) -> Record:
        """So far."""
        return measured(self._core.measures())

    @property
    def violated(self) -> Record:
        return Record(self._core.violated())

    def _entries(self, name: str) -> np.ndarray | None:
        if name not in self._arrays:
            self._arrays[name] = entries_of(name, self._core.names())
        return self._arrays[name]

    def __getitem__(self, name: str) -> Any:
        """A number, or a whole array."""
        entries = self._entries(name)
        return self._core.get(name) if entries is None else np.vectorize(self._core.get, otypes=[float])(entries)

    def mode(self, automaton: str = "main") -> str:
        return self._core.mode(automaton)

    def set(self, name: str, value: Any) -> None:
        """Sets an input or a state, or a whole array of them. The guards are tested again at the next advance."""
        entries = self._entries(name)
        if entries is None:
            return self._core.set(name, value)
        values = np.asarray(value, dtype=float)
        if values.shape not in ((), entries.shape) or not np.isfinite(values).all():
            raise _core.Error(f"'{name}' takes finite values in the shape {entries.shape}, and is given {value}")
        for entry, number in np.broadcast(entries, values):
            self._core.set(entry, number)

    def advance_to(self, t: float, max_events: int | None = None) -> str:
        """Advances to t, or to the stop time, and returns the status. It ends early after `max_events` events."""
        self._core.advance(t, max(1, max_events) if max_events is not None else 2**63, self._callback)
        return self.status

    def advance_to_event(self, limit: float = math.inf) -> str:
        return self.advance_to(limit, 1)

    def on_event(self, callback: Callable[[Event], object] | None) -> None:
        """The callback runs just before each event takes effect. It may read the simulation, but not change it."""
        self._callback = None if callback is None else lambda *fields: callback(make_event(*fields))

    def save(self) -> bytes:
        return self._core.save()

    def restore(self, saved: bytes) -> None:
        self._core.restore(bytes(saved))
