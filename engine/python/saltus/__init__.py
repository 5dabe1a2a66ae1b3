"""Saltus simulates hybrid systems: differential equations that switch and jump.

result = saltus.load("bouncing_ball.toml").run(set={"e": 0.5})
print(result["h"], result.events)
"""

from saltus import _core
from saltus._analysis import fit, linearize, lyapunov, orbit
from saltus._core import Error, RunError
from saltus._records import Event, Record, Table
from saltus._result import Plot, Result
from saltus._scenario import Scenario, load, loads, run
from saltus._simulation import Simulation
from saltus._studies import Comparison, compare, sweep

__version__ = _core.version
__all__ = [
    "Comparison",
    "Error",
    "Event",
    "Plot",
    "Record",
    "Result",
    "RunError",
    "Scenario",
    "Simulation",
    "Table",
    "compare",
    "fit",
    "linearize",
    "load",
    "loads",
    "lyapunov",
    "orbit",
    "run",
    "sweep",
]
