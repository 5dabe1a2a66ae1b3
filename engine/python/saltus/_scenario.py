"""Loading a scenario, and starting it."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from saltus import _core
from saltus._result import Result
from saltus._simulation import Simulation

Values = Mapping[str, ArrayLike]
Names = str | Iterable[str]


def as_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, list | tuple) or np.ndim(value) > 0:
        return f"[{', '.join(map(as_text, value))}]"
    if not math.isfinite(value):
        raise _core.Error(f"a value must be finite, not {value}")
    return repr(float(value))


def names_text(names: Names) -> str:
    return names if isinstance(names, str) else ",".join(names)


class Scenario:
    """A scenario with its data files. It is immutable, and can be pickled."""

    def __init__(self, document: _core.Document) -> None:
        self._document = document

    @property
    def title(self) -> str:
        return self._document.title()

    def run(
        self, set: Values | None = None, *, sensitivity: Names = (), verify: bool = False, **options: Any
    ) -> Result:
        """`set` replaces parameters, initial values and inputs. The options are the keys of [run], and `jit`.

        `sensitivity` has the names to differentiate by. A derivative that does not exist is NaN, with a warning.
        `verify` runs again, far more accurately, and compares.
        A run that cannot go on warns, and returns what it has with its status and message.
        """
        return self._run(set, sensitivity, verify, options)

    def start(self, set: Values | None = None, **options: Any) -> Simulation:
        """Takes `set` and the options, as `run` does."""
        return Simulation(self._job(set, options).start())

    def _run(self, values: Values | None, sensitivity: Names, verify: bool, options: Mapping[str, Any]) -> Result:
        raw = self._job(values, options).run(names_text(sensitivity), bool(verify))
        result = Result(raw, partial(self._draw, dict(values or {}), options))
        for text in filter(None, [*raw["warnings"], *raw.get("verified", {}).get("warnings", ()), result.message]):
            warnings.warn(text, RuntimeWarning, stacklevel=3)
        return result

    def _draw(self, values: Values, options: Mapping[str, Any], columns: str, window: str) -> tuple[str, str]:
        return self._job(values, options).draw(columns, window)

    def _job(self, values: Values | None, options: Mapping[str, Any]) -> _core.Job:
        keys = dict(options)
        tableau = keys.pop("tableau", None)
        texts = [] if keys.pop("jit", True) else ["no-jit"]
        texts += [f"{name}={as_text(value)}" for name, value in (values or {}).items()]
        if isinstance(keys.get("stop"), float) and math.isinf(keys["stop"]):
            keys["stop"] = str(keys["stop"])
        texts += [f"run.{key}={as_text(value)}" for key, value in keys.items()]
        return _core.Job(self._document, texts, tableau and (tableau["a"], tableau["b"], tableau.get("c", [])))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, self._document.parts()

    def __repr__(self) -> str:
        return f"<Scenario {self.title or self._document.parts()[0]!r}>"


# Pickles name this function, so it keeps its name, its place and its arguments.
def _unpickle(name: str, text: str, files: dict[str, str]) -> Scenario:
    return Scenario(_core.Document.from_parts(name, text, files))


def _checked(document: _core.Document) -> Scenario:
    # The stop time may be left to `run`.
    for text in _core.Job(document, [] if document.has_stop() else ["run.start=0", "run.stop=0"], None).check():
        warnings.warn(text, UserWarning, stacklevel=3)
    return Scenario(document)


def load(path: str | os.PathLike[str]) -> Scenario:
    """Raises Error, with the command's message, for a wrong or missing file."""
    return _checked(_core.Document.load(os.fsencode(path)))


def loads(text: str | bytes, folder: str | os.PathLike[str] = ".") -> Scenario:
    """The data files that the text names are looked for in `folder`."""
    return _checked(_core.Document.from_text(text.encode() if isinstance(text, str) else text, os.fsencode(folder)))


Source = Scenario | str | os.PathLike[str]


def scenario_of(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def run(
    scenario: Source, *, sensitivity: Names = (), verify: bool = False, set: Values | None = None, **options: Any
) -> Result:
    """As `saltus run`: Scenario.run, for a scenario or a path."""
    return scenario_of(scenario)._run(set, sensitivity, verify, options)
