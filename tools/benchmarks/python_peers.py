"""SciPy's solve_ivp and heyoka, each driven as its own documentation shows."""

import math
from collections.abc import Callable
from typing import Any

import heyoka
import numpy as np
from scipy.integrate import solve_ivp
from workloads import Outcome, Workload


def run_scipy(workload: Workload, tolerance: float) -> Outcome:
    t, y, on, events, ticks = 0.0, list(workload.initial), 0, 0, 0

    def guard(_: float, state: Any, on: int) -> float:
        return workload.guard(state, on)

    guard.__dict__.update(direction=1, terminal=workload.reset is not None)
    method: dict[str, Any] = {"method": "DOP853" if tolerance < 1e-6 else "RK45"}
    if workload.jacobian:
        method = {"method": "LSODA", "jac": lambda t, y, on: np.array(workload.jacobian)}
    while t < workload.stop:
        if workload.period and t == ticks * workload.period:
            y[-1], ticks = workload.initial[-1], ticks + 1
            fires = workload.guard(y, on) > 0
            on, events = on ^ int(fires), events + 1 + int(fires)
        end = min(workload.stop, ticks * workload.period or math.inf)
        solution = solve_ivp(
            lambda t, y, on: workload.flow(t, y, on, math),
            (t, end),
            y,
            events=guard,
            args=(on,),
            rtol=tolerance,
            atol=tolerance,
            **method,
        )
        if not solution.success:
            return Outcome(0, [])
        t, y, events = solution.t[-1], list(solution.y[:, -1]), events + len(solution.t_events[0])
        if solution.status == 1 and workload.reset:
            y, on = list(workload.reset(y)), 1 - on
    return Outcome(events, y)


def heyoka_solver(workload: Workload, tolerance: float, kind: Any = float) -> Callable[[], Outcome]:
    """Compiles the integrator, and returns a function that runs it from the start."""
    y = heyoka.make_vars(*(f"y{i}" for i in range(len(workload.initial))))
    on = heyoka.par[0]
    events = [0]

    def fire(taylor: Any, *_: Any) -> bool:
        events[0] += 1
        if workload.reset:
            taylor.state[:] = workload.reset(taylor.state)
        if workload.period:
            taylor.pars[0] = 1 - taylor.pars[0]
        return True

    common = {"direction": heyoka.event_direction.positive, "fp_type": kind}
    guard = workload.guard(y, on)
    taylor = heyoka.taylor_adaptive(
        list(zip(y, workload.flow(heyoka.time, y, on, heyoka), strict=True)),
        np.array(workload.initial, dtype=kind),
        tol=kind(tolerance),
        fp_type=kind,
        t_events=[heyoka.t_event(guard, callback=fire, **common)] if workload.reset else [],
        nt_events=[] if workload.reset else [heyoka.nt_event(guard, fire, **common)],
    )

    def run() -> Outcome:
        events[0], taylor.time = 0, kind(0)
        taylor.state[:], taylor.pars[:] = workload.initial, 0
        taylor.reset_cooldowns()
        for tick in range(math.ceil(workload.stop / workload.period) if workload.period else 0):
            taylor.propagate_until(kind(tick * workload.period))
            taylor.state[-1] = workload.initial[-1]
            events[0] += 1
            if workload.guard(taylor.state, taylor.pars[0]) > 0:
                fire(taylor)
        taylor.propagate_until(kind(workload.stop))
        return Outcome(events[0], [float(value) for value in taylor.state])

    return run


def forget_compiled_code() -> None:
    heyoka.llvm_state.clear_memcache()
    heyoka.llvm_state.set_diskcache_enabled(False)


def heyoka_sweep(frequencies: Any, stop: float, tolerance: float) -> Callable[[], int]:
    """The impact oscillator in batch mode. The function returns the number of impacts."""
    width = heyoka.recommended_simd_size()
    x, v = heyoka.make_vars("x", "v")
    impacts = [0]

    def fire(taylor: Any, _: int, lane: int) -> bool:
        taylor.state[1, lane] *= -0.8
        impacts[0] += 1
        return True

    taylor = heyoka.taylor_adaptive_batch(
        [(x, v), (v, heyoka.cos(heyoka.par[0] * heyoka.time) - 0.1 * v - x)],
        np.zeros((2, width)),
        tol=tolerance,
        t_events=[heyoka.t_event_batch(x, callback=fire, direction=heyoka.event_direction.negative)],
    )

    def run() -> int:
        impacts[0] = 0
        for batch in frequencies.reshape(-1, width):
            taylor.state[0], taylor.state[1], taylor.pars[0] = 1, 0, batch
            taylor.set_time(0.0)
            taylor.reset_cooldowns()
            taylor.propagate_until(stop)
        return impacts[0]

    return run
