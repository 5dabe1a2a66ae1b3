"""Rows and tables, with the names that the command's CSV files have."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from saltus._entries import entries_of


class Record(dict[str, Any]):
    """A dict whose entries are attributes too."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class Entries(Record):
    """The name of a whole array gives its entries, in its shape."""

    def __missing__(self, name: str) -> np.ndarray:
        if (entries := entries_of(name, self)) is None:
            raise KeyError(name)
        return np.array([self[entry] for entry in entries.flat]).reshape(
            entries.shape + np.shape(self[entries.flat[0]])
        )


def numbers(values: Mapping[str, float | None]) -> Entries:
    """From JSON, which has null for NaN."""
    return Entries({name: math.nan if value is None else value for name, value in values.items()})


def measured(values: Iterable[tuple[str, float]]) -> Record:
    return Record({name: None if math.isnan(value) else value for name, value in values})


class Event(Record):
    """Has t, kind, name, "from" and to."""


def make_event(t: float, kind: str, name: str, source: str, target: str) -> Event:
    return Event({"t": t, "kind": kind, "name": name, "from": source, "to": target})


class Table:
    """table["name"] is a column, as a NumPy array. table[k] is a row, and iterating gives the rows.

    The name of a whole array gives a column for each of its entries.
    """

    def __init__(self, columns: Mapping[str, np.ndarray]) -> None:
        self._columns = dict(columns)

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __contains__(self, name: str) -> bool:
        return name in self._columns or entries_of(name, self._columns) is not None

    def __getitem__(self, key: str | int) -> Any:
        if not isinstance(key, str):
            return Record({name: column.item(key) for name, column in self._columns.items()})
        if key in self._columns:
            return self._columns[key]
        if (entries := entries_of(key, self._columns)) is None:
            raise KeyError(f"there is no column {key!r}; the columns are {', '.join(self._columns)}")
        return np.stack([self._columns[name] for name in entries.flat], axis=1).reshape(len(self), *entries.shape)

    def __iter__(self) -> Iterator[Record]:
        return (self[k] for k in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table) or self.columns != other.columns:
            return False
        return all(
            np.array_equal(own, other[name], equal_nan=own.dtype.kind == "f") for name, own in self._columns.items()
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} rows of {', '.join(self._columns)}>"

    def to_pandas(self) -> Any:
        import pandas

        return pandas.DataFrame(self._columns)
