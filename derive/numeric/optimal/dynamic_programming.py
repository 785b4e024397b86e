"""A global check of an extremal with one state: Bellman's recursion over all paths on a grid.

The maximum principle only compares a path with its neighbours. The recursion compares it with every path that the
grid can resolve, so if it arrives at the same one, no distant rival is better. It is numerical evidence, as the path
itself is, and no proof: an optimum narrower than the grid would be missed.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.algebra.expr.traversal import substitute
from derive.model.faults import SolverError
from derive.numeric.compiled import Array, compiled
from derive.numeric.optimal.result import OptimalPath

_STEPS, _NODES = 120, 201
_LEVELS = (0, 33, 11)  # of each control, by their number
_REACH = 9.5  # the grid spans sinh of this, or about 7,000, times the path's own range on either side
_NEAR = 0.15  # of the path's range
_POLICIES = 30
_LOST = -1e200


class _Moves(NamedTuple):
    """A step from each state under each level of the controls. It ends `share` of the way up from the node `below`."""

    ends: Array
    earned: Array
    below: NDArray[np.int_]
    share: Array


@lru_cache(maxsize=64)
def finds_same_path(path: OptimalPath) -> bool:
    """False also where the method does not apply: with more than one state, or more than two controls."""
    if path.problem.program.n != 1 or path.problem.program.m >= len(_LEVELS):
        return False
    try:
        with np.errstate(all="ignore"):
            return _Recursion(path).agrees()
    except SolverError:
        return False


def _transient(path: OptimalPath) -> float:
    """Three times as long as an infinite path takes to come near its last state, but no longer than it is known."""
    times, states = np.array(path.table()[1])[:, :2].T
    away = np.flatnonzero(abs(states - states[-1]) > 0.05 * np.ptp(states))
    return float(min(3 * times[away[-1] + 1], times[-1]) if len(away) else times[-1])


class _Recursion:
    def __init__(self, path: OptimalPath) -> None:
        self.problem, self.program, system = path.problem, path.problem.program, path.problem.setting.system
        theory = self.problem.theory
        self.length = path.final_time if path.final_time < np.inf else _transient(path)
        # A rival may take longer, and a finite recursion has to end well after the times that are compared.
        stretch = 1 if self.problem.horizon is not None and path.final_time < np.inf else 3
        self.step = self.length / _STEPS
        self.times = np.arange(stretch * _STEPS + 1) * self.step
        own = path.sample(np.minimum(self.times[: _STEPS + 1], self.length))
        self.own, self.price = own[system.states[0]], np.abs(own[system.costates[0]]).max()
        self.spread = max(np.ptp(self.own), 0.1 * np.abs(self.own).max()) or 1.0
        self.usual = [np.abs(own[control]).max() or 1.0 for control in system.controls]
        self.worth = abs(path.objective)
        formulas = [substitute(part, self.problem.values) for part in (*theory.rates, theory.payoff)]
        self.running = compiled(formulas, (system.time, *system.states, *system.controls))
        self.terminal = compiled([substitute(theory.terminal, self.problem.values)], (system.time, *system.states))
        grid = self.own.mean() + self.spread / 2 * np.sinh(np.linspace(-_REACH, _REACH, _NODES))
        near = np.linspace(self.own.min() - self.spread / 4, self.own.max() + self.spread / 4, _NODES)
        self.grid = np.union1d(grid, near)
        if self.problem.positive[0]:
            self.grid = np.union1d(self.grid[self.grid > 0], self.own.max() * np.geomspace(1e-12, 1, 40))
        self.is_free, self._first_levels = self.problem.horizon is None, self._levels(0.0)
        self.is_autonomous = theory.is_autonomous and not any(end.free_symbols for end in self.program.limits)

    def agrees(self) -> bool:
        values, state = self._values(), self.own[:1]
        for k, (time, later) in enumerate(zip(self.times, values[1:], strict=False)):
            worth = self._worth(moves := self._moves(time, state), later)[0]
            if self.is_free and self._on_stopping(time, state)[0] >= worth.max():
                return abs(k - _STEPS) <= _NEAR * _STEPS
            if k == _STEPS and not self.is_free:
                break
            state = moves.ends[:, worth.argmax()]
            about_then = self.own[min(k, _STEPS - 1) : k + 3]  # the grid may be a step early or late
            if not abs(state[0] - np.clip(state[0], about_then.min(), about_then.max())) <= _NEAR * self.spread:
                return False
        return not self.is_free

    def _values(self) -> list[Array]:
        """For each time, the best that can be earned from each node on; worked out from the end."""
        last = self._beyond() if self.problem.horizon == np.inf else self._on_stopping(self.times[-1], self.grid)
        values, moves = [last], None
        for time in self.times[-2::-1]:
            moves = moves if moves is not None and self.is_autonomous else self._moves(time, self.grid)
            best = self._worth(moves, values[-1]).max(axis=1)
            values.append(np.maximum(best, self._on_stopping(time, self.grid)) if self.is_free else best)
        return values[::-1]

    def _beyond(self) -> Array:
        """The value of an infinite horizon where the recursion starts, with the data as they then are.

        It comes from Howard's policy iteration. Without a discount it is left at 0, and the end is just far off.
        """
        moves, value = self._moves(self.times[-1], self.grid), np.zeros(len(self.grid))
        rows = np.arange(len(self.grid))
        for _ in range(_POLICIES if self.program.discount > 0 else 0):
            chosen = self._worth(moves, value).argmax(axis=1)
            earned, below, share = (part[rows, chosen] for part in moves[1:])
            flow = np.zeros((len(rows), len(rows)))
            flow[rows, below], flow[rows, below + 1] = 1 - share, share
            lowest = -1e6 * (abs(earned[earned > _LOST]).max(initial=0.0) + 1)
            factor = np.exp(-self.program.discount * self.step)
            before, value = value, np.linalg.solve(np.eye(len(rows)) - factor * flow, np.maximum(earned, lowest))
            if np.allclose(before, value, rtol=1e-6):
                break
        return value

    def _levels(self, time: float) -> Array:
        """A row for each control. Toward an infinite bound the levels grow geometrically."""
        count, axes = _LEVELS[self.program.m], []
        for (low, high), usual in zip(self.program.bounds(np.array(time))[0].T, self.usual, strict=True):
            ladder = usual * np.concatenate([np.linspace(0, 1.5, count), np.geomspace(1e-3, 1e4, count)])
            even = np.linspace(low, high, count) if np.isfinite(high - low) else np.concatenate([-ladder, ladder])
            axes.append(np.unique(np.clip(np.concatenate([even, ladder[:count:2]]), low, high)))
        return np.array(list(product(*axes))).T

    def _moves(self, time: float, states: Array) -> _Moves:
        """Where each level of the controls takes each state in one step, and what it earns; by the midpoint rule."""
        controls, start = self._first_levels if self.is_autonomous else self._levels(time), states[:, None]
        middle = start + self.step / 2 * self.running(time, start, *controls)[0]
        rate, payoff = self.running(time + self.step / 2, middle, *controls)
        end = start + self.step * rate
        earned = self.program.sense * self.step * np.exp(-self.program.discount * self.step / 2) * payoff
        is_lost = ~np.isfinite(end + earned) | (self.problem.positive[0] & (np.minimum(middle, end) < 0))
        ends = np.where(is_lost, start, end)
        place = np.interp(ends, self.grid, np.arange(len(self.grid)))
        below = np.minimum(place.astype(int), len(self.grid) - 2)
        return _Moves(ends, np.where(is_lost, _LOST, earned), below, place - below)

    def _worth(self, moves: _Moves, later: Array) -> Array:
        """In current value. A very bad node counts as just bad, so that it does not spoil its neighbours."""
        bounded = np.maximum(later, later.max() - 1e6 * (abs(later.max()) + self.worth + 1))
        bounded *= np.exp(-self.program.discount * self.step)
        return moves.earned + bounded.take(moves.below) + moves.share * np.diff(bounded).take(moves.below)

    def _on_stopping(self, time: float, states: Array) -> Array:
        """A fixed final state becomes a penalty, steeper than any price on the path."""
        found = np.nan_to_num(self.program.sense * self.terminal(time, states)[0], nan=_LOST)
        steep = 5 * (self.price * np.exp(max(self.program.discount, 0) * self.length) + self.worth / self.spread)
        return found - steep * np.nan_to_num(abs(states - self.problem.final[0]))
