"""Arrays, put together from their entries: `h[3]`, `A[1,2]` and `flat[3].T`."""

import re
from collections.abc import Iterable

import numpy as np


def entries_of(whole: str, names: Iterable[str]) -> np.ndarray | None:
    """The names of an array's entries, in its shape. None if there is no such array."""
    pattern = re.compile("".join(re.escape(step) + r"(?:\[([0-9,]+)\])?" + r"\." for step in whole.split(".")))
    found = {}
    for name in names:
        if (match := pattern.fullmatch(name + ".")) and any(match.groups()):
            found[tuple(int(index) - 1 for index in ",".join(filter(None, match.groups())).split(","))] = name
    if not found or len({len(place) for place in found}) > 1:
        return None
    entries = np.empty(np.max(list(found), axis=0) + 1, dtype=object)
    for place, name in found.items():
        entries[place] = name
    return entries if len(found) == entries.size else None
