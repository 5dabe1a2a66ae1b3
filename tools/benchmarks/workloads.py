"""The scenarios of tools/workloads for the peers that are driven from Python, and their errors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

# The formulas take floats from SciPy and symbols from heyoka.
Number = Any


@dataclass(frozen=True)
class Workload:
    """Has one guard, which fires as it rises through zero. `on` is 0 or 1, and flips at each firing."""

    initial: tuple[float, ...]
    stop: float
    flow: Callable[[Number, Number, Number, Any], list[Number]]  # of t, y, on, and a module with cos
    guard: Callable[[Number, Number], Number]
    reset: Callable[[Number], Sequence[Number]] | None = tuple  # None if the event changes nothing
    period: float = 0  # of a clock that sets the last state back
    jacobian: tuple[tuple[float, ...], ...] | None = None  # only if it is stiff


FAST, SLOW = 2.7e6, 3.5651205

WORKLOADS = {
    "neuron": Workload(
        (-70, -14),
        20010,
        lambda t, y, on, lib: [0.04 * y[0] * y[0] + 5 * y[0] + 154 - y[1], 0.02 * (0.2 * y[0] - y[1])],
        lambda y, on: y[0] - 30,
        lambda y: (-65, y[1] + 6),
    ),
    "impact_oscillator": Workload(
        (1, 0),
        5000,
        lambda t, y, on, lib: [y[1], lib.cos(2 * t) - 0.1 * y[1] - y[0]],
        lambda y, on: -y[0],
        lambda y: (y[0], -0.8 * y[1]),
    ),
    "henon_heiles": Workload(
        (0, 0.2587703282931232, -0.2525875586263492, -0.2178423952983717),
        2000,
        lambda t, y, on, lib: [y[2], y[3], -y[0] - 2 * y[0] * y[1], y[1] * y[1] - y[1] - y[0] * y[0]],
        lambda y, on: y[0],
        None,
    ),
    "buck_converter": Workload(
        (0.55, 12, 3.8),
        1.0001,
        lambda t, y, on, lib: [(20 * on - y[1]) / 0.02, (y[0] - y[1] / 22) / 47e-6, 0 * on + 4.4 / 4e-4],
        lambda y, on: (2 * on - 1) * (8.4 * (y[1] - 11.3) - y[2]),
        period=4e-4,
    ),
    "stiff_relay": Workload(
        (4.2, 0.3),
        200,
        lambda t, y, on, lib: [FAST * (y[1] + 0.4 - 0.7 * on - y[0]), SLOW * (5.5 - 2.77 * on - y[1])],
        lambda y, on: 2.5 - y[0] if on else y[0] - 5.8,
        jacobian=((-FAST, FAST), (0, -SLOW)),
    ),
}


@dataclass(frozen=True)
class Outcome:
    events: int
    state: Sequence[float]


def stiff_relay_exactly() -> Outcome:
    """Each half cycle outlasts the fast decay, so y1 is a multiple of the slow one when it meets its threshold."""
    gain = FAST / (FAST - SLOW)
    t, y2, events = 0.0, 0.3, 0
    while True:
        offset, rest, threshold = (-0.3, 2.73, 2.5) if events % 2 else (0.4, 5.5, 5.8)
        decay = (threshold - offset - rest) / (gain * (y2 - rest))
        if t - math.log(decay) / SLOW > 200:
            left = (y2 - rest) * math.exp(-SLOW * (200 - t))
            return Outcome(events, [offset + rest + gain * left, rest + left])
        t, y2, events = t - math.log(decay) / SLOW, rest + (y2 - rest) * decay, events + 1


def energy(state: Sequence[float]) -> float:
    x, y, vx, vy = state
    return (vx * vx + vy * vy + x * x + y * y) / 2 + x * x * y - y**3 / 3


def error_of(name: str, got: Outcome, reference: Outcome) -> float:
    """The drift in energy for henon_heiles. Otherwise the final state's error, relative where it is over 1."""
    if got.events != reference.events:
        return math.inf
    if name == "henon_heiles":
        return abs(energy(got.state) - energy(WORKLOADS[name].initial))
    return max(abs(a - b) / max(1, abs(b)) for a, b in zip(got.state, reference.state, strict=True))
