"""An integrator, one step at a time, watched for each way in which a solution can end."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy as sp

from derive.algebra.expr.matrices import jacobian
from derive.algebra.expr.traversal import differentiate, has_kind, nodes, substitute, symbols_of
from derive.model.faults import refuse
from derive.numeric.compiled import Array, compiled, pointwise
from derive.numeric.conditions import number
from derive.theory.setting import Setting

STEPS = 400_000
_WINDOW = 5_000  # steps between two looks at the progress
_RESTARTS = 400
_HUGE = 1e200
_TINY = 1e-80
_SWITCHES = (sp.Abs, sp.Min, sp.Max, sp.exp, sp.tanh)  # functions that can be flat but for a short stretch
_EPSILON = float(np.finfo(float).eps)


class Stop(NamedTuple):
    """Why a solution ends early."""

    kind: Literal["blow-up", "domain", "stall"]
    reason: str


class Flow:
    """The rates with numbers for the parameters. `undefined_at` is the last time at which they had no value."""

    def __init__(self, setting: Setting) -> None:
        self.setting, system = setting, setting.system
        self.names = [state.name for state in system.states]
        self.positive = np.array([bool(state.is_positive) for state in system.states])
        rates, variables = setting.numbers(*system.rates), (system.time, *system.states)
        self._rates, self._quickly = compiled(rates, variables), pointwise(rates, variables)
        self._slopes = compiled([entry for row in jacobian(rates, system.states) for entry in row], variables)
        self.undefined_at: float | None = None
        self.may_pulse = not system.is_autonomous or any(has_kind(rate, *_SWITCHES) for rate in rates)
        self._marks = _named_times(rates, system.time)

    @cached_property
    def start(self) -> Array:
        pairs = zip(self.names, self.setting.start(), strict=True)
        found = np.array([number(self.setting, value, f"the initial value of {name}") for name, value in pairs])
        if undefined := [n for n, r in zip(self.names, self._rates(0.0, *found), strict=True) if not np.isfinite(r)]:
            raise refuse(f"the rate of {undefined[0]} has no real value at the start", "change the initial values")
        return found

    def rates(self, time: float, state: Array) -> Array:
        if (usual := self._quickly(float(time), *state.tolist())) is not None:
            return np.array(usual)
        found = self._rates(time, *state)
        if not np.isfinite(found).all():  # a trial step may dip below a state's zero, under a root
            found = self._rates(time, *np.where(self.positive, np.maximum(state, _TINY**3), state))
            if not np.isfinite(found).all():
                self.undefined_at = time
                return np.zeros_like(state)
        return found

    def longest_step(self, end: float) -> float:
        """A short pulse must not be stepped over, whether time sets it off or a slow state."""
        return end / 2000 if self.may_pulse else np.inf

    def next_halt(self, now: float, end: float) -> float:
        """A step also ends at each time that the rates name, however long the run."""
        return next((mark for mark in self._marks if now * (1 + 1e-9) < mark < end * (1 - 1e-9)), end)

    def slopes(self, time: float, state: Array) -> Array:
        found = self._slopes(time, *state).reshape(len(state), -1)
        return np.where(np.isfinite(found), found, 0.0)


def _named_times(rates: Sequence[sp.Expr], time: sp.Symbol) -> list[float]:
    """The zeros of parts such as t - 500, and the times halfway between them."""
    parts = (node for node in nodes(*rates) if node.is_Add and symbols_of(node) == {time})
    lines = ((part, slope) for part in parts if (slope := differentiate(part, time)).is_number and slope != 0)
    zeros = sorted({float(-substitute(part, {time: sp.S.Zero}) / slope) for part, slope in lines})[: _RESTARTS // 4]
    return sorted([*zeros, *((early + late) / 2 for early, late in pairwise(zeros))])


@dataclass
class Run:
    """Every step, and the solution at those times of the grid that were reached."""

    times: list[float]
    states: list[Array]
    tolerance: float
    floor: Array  # the absolute tolerance
    on_grid: list[Array] = field(default_factory=list)
    stop: Stop | None = None

    @property
    def sizes(self) -> Array:
        return np.abs(self.states).max(axis=0)


def integrate(flow: Flow, start: Array, grid: Array, tolerance: float, steps: int = STEPS) -> Run:
    """From time 0 to the grid's end, by LSODA.

    A positive state keeps its relative accuracy however small it gets, since a population may recover from 1e-40.
    Its tolerance gets a floor where rounding is seen to prevent that, and in a second run if the first one stalls.
    """
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        sizes = abs(start)
        if not sizes[~flow.positive].all():
            sizes = _attempt(flow, start, grid[[0, -1]], 1e-5, _floor(sizes) * 1e-12, 500).sizes
        floor = _floor(sizes) * np.where(flow.positive, _TINY, tolerance * 1e-3)
        run = _attempt(flow, start, grid, tolerance, floor, steps)
        if run.stop and run.stop.kind != "domain" and len(run.times) < steps and not _has_exploded(run):
            second = _attempt(flow, start, grid, tolerance, _floor(run.sizes) * max(tolerance * 1e-3, 1e-15), steps)
            return second if second.times[-1] > run.times[-1] * (1 + 1e-6) else run
        return run


def _floor(sizes: Array) -> Array:
    return np.maximum(np.where(sizes > 0, sizes, min(sizes[sizes > 0], default=1.0)), 1e-150)


def _attempt(flow: Flow, start: Array, grid: Array, tolerance: float, floor: Array, steps: int) -> Run:
    from scipy.integrate import LSODA

    method = partial(LSODA, jac=flow.slopes)
    run, end = Run([0.0], [start], tolerance, floor, [start]), float(grid[-1])
    longest, goal = flow.longest_step(end), flow.next_halt(0.0, end)
    for _ in range(_RESTARTS):
        now, flow.undefined_at = run.times[-1], None
        solver = method(flow.rates, now, run.states[-1], goal, rtol=tolerance, atol=run.floor, max_step=longest)
        _advance(flow, solver, run, grid, steps)
        if run.stop or run.times[-1] >= end:
            return run
        # Close in by halves on the time at which the rates were undefined: it may have been a trial step's fault.
        now = run.times[-1]
        goal = flow.next_halt(now, end) if flow.undefined_at is None else (now + flow.undefined_at) / 2
        if goal - now <= 1e-13 * now or goal < 1e-200:
            break
    run.stop = _explosion(flow, run) or Stop("domain", "the solution leaves the set on which the rates are real")
    return run


def _advance(flow: Flow, solver: Any, run: Run, grid: Array, steps: int) -> None:
    idle, lowest = 0, np.where(flow.positive, -1e3 * run.floor, -np.inf)
    while solver.status == "running" and run.stop is None:
        solver.step()
        if flow.undefined_at is not None:
            return
        time, state = solver.t, solver.y
        idle = idle + 1 if time - run.times[-1] <= 8 * _EPSILON * time else 0
        if solver.status == "failed" or idle > 50 or not abs(state).max() < _HUGE:
            run.stop = _explosion(flow, run) or _stall()
            return
        if (state < lowest).any() and (exit_ := _exit(flow, solver, run, state < lowest)):
            time, state, run.stop = exit_
        if (reached := int(grid.searchsorted(time, "right"))) > len(run.on_grid):
            run.on_grid.extend(solver.dense_output()(grid[len(run.on_grid) : reached]).T)
        run.times.append(time)
        run.states.append(state)
        if (count := len(run.times)) >= steps:
            run.stop = run.stop or Stop("stall", f"{steps:,} steps were not enough; ask for a shorter time")
        elif count % _WINDOW == 0 and time - run.times[-_WINDOW] < 1e-4 * time:
            run.stop = run.stop or _explosion(flow, run) or _stall()
        elif count % 200 == 0 and ((noise := _noise(flow, run)) > run.tolerance * abs(state) + run.floor).any():
            run.floor = np.where(noise > run.tolerance * abs(state) + run.floor, 30 * noise, run.floor)
            return


def _noise(flow: Flow, run: Run) -> Array:
    """How far the rounding of the states moves each one through its rate, while it remembers or in 100 steps."""
    slopes = abs(flow.slopes(run.times[-1], run.states[-1]))
    memory = np.minimum(1 / slopes.diagonal(), run.times[-1] - run.times[-100])
    return _EPSILON * memory * (slopes @ abs(run.states[-1]))


def _stall() -> Stop:
    return Stop("stall", "the steps shrink to nothing, as they do where a rate jumps to and fro or has a pole")


def _exit(flow: Flow, solver: Any, run: Run, below: Any) -> tuple[float, Array, Stop] | None:
    """Where the last step took a positive state through 0, unless that was only the method's error."""
    dense, early, late = solver.dense_output(), run.times[-1], solver.t
    below = below & (flow.rates(late, np.where(flow.positive, np.maximum(solver.y, 0.0), solver.y)) < 0)
    flow.undefined_at = None
    if not below.any():
        return None
    for _ in range(100):
        middle = (early + late) / 2
        early, late = (early, middle) if (dense(middle)[below] < 0).any() else (middle, late)
    state = dense(early)
    first = min(np.flatnonzero(below), key=lambda at: dense(late)[at])
    state[first] = 0.0
    name = flow.names[first]
    return early, state, Stop("domain", f"{name} falls through 0; list it under real if it may be negative")


def _earlier(run: Run) -> int:
    """A step shortly before the end."""
    return max(0, int(np.searchsorted(run.times, run.times[-1] * (1 - 1e-3))) - 1)


def _has_exploded(run: Run) -> bool:
    return bool(abs(run.states[-1]).max() > min(1e-20 * _HUGE, 100 * np.abs(run.states[: _earlier(run) + 1]).max()))


def _explosion(flow: Flow, run: Run) -> Stop | None:
    before, last = _earlier(run), run.states[-1]
    growth = abs(last) / _floor(np.abs(run.states[: before + 1]).max(axis=0))
    if abs(last).max() > 1e-20 * _HUGE:
        return Stop("blow-up", f"{flow.names[abs(last).argmax()]} grows past {abs(last).max():.0e}")
    if growth.max() > 100:
        return Stop("blow-up", f"{flow.names[growth.argmax()]} blows up")
    then, now = (abs(flow.rates(run.times[at], run.states[at])) for at in (before, -1))
    growth = now / _floor(np.maximum(then, abs(last) / max(run.times[-1], _TINY)))
    return Stop("blow-up", f"the rate of {flow.names[growth.argmax()]} blows up") if growth.max() > 300 else None
