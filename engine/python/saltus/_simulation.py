"""A run whose clock the caller owns."""

import math
from collections.abc import Callable

from saltus import _core
from saltus._records import Event, Record, make_event


class Simulation:
    """Made by Scenario.start. An advance that cannot go on raises RunError."""

    def __init__(self, core: _core.Simulation) -> None:
        self._core = core
        self._callback: Callable[..., object] | None = None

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

    def __getitem__(self, name: str) -> float:
        return self._core.get(name)

    def mode(self, automaton: str = "main") -> str:
        return self._core.mode(automaton)

    def set(self, name: str, value: float) -> None:
        """Sets an input or a state. The guards are tested again at the next advance."""
        self._core.set(name, value)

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
