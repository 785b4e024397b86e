"""A rough optimum without CasADi: a primal-dual barrier method with a filter line search.

Unlike Newton's method on the optimality system, it descends, and so ends at a local optimum, not at just any extremal.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.midpoint import Direction, Local, Midpoint
from derive.numeric.optimal.direct.sketch import SAME, Sketch

_STAGES = ((3e-3, 2e-2, 1e-1), (1e-4, 5e-4, 3e-3), (1e-6, 1e-6, 1e-6))  # barrier; the gain and the defect that end it
_ITERATIONS, _RESTARTS, _HALVINGS = 80, 12, 20
_OUTGROWN = 6.0
_SIDES = np.array([[1.0], [-1.0]])


class _Iterate(NamedTuple):
    """`gaps` are the distances to the lower and the upper bounds, and `crowding` the barrier's value at weight 1."""

    variables: Array
    multipliers: Array
    local: Local
    gaps: Array
    defect: float
    crowding: float

    def merits(self, barrier: float) -> tuple[float, float]:
        return self.defect, self.local.cost + barrier * self.crowding


def by_barrier(guess: Sketch, known: Sequence[Sketch] = ()) -> Sketch:
    """If it does not converge, the result says so. A path that outgrows its scales starts again with new ones.

    A descent that comes close to an optimum that is `known`, and does no better, ends there.
    """
    for _ in range(_RESTARTS):
        descent = _Descent(Midpoint(guess), [one for one in known if one.converged and one.task is guess.task])
        converged, here = descent.run(), descent.here
        if descent.joined:
            return descent.joined
        guess = descent.problem.sketch(here.variables, here.multipliers, here.local.cost, converged)
        if not descent.is_outgrown():
            break
    return guess


class _Descent:
    def __init__(self, problem: Midpoint, known: Sequence[Sketch]) -> None:
        self.problem, guess, low, high = problem, problem.guess, problem.low, problem.high
        self.limits = np.array([low, high])
        self.active = np.isfinite(self.limits) & problem.free
        self.weights, self.shift, self.is_warm = self.active * problem.shares, 0.0, bool(guess.costates.any())
        first, margin = problem.flat(guess.states, guess.controls), 1e-3 * np.minimum(1, high - low)
        inside = (first > low + 1e-4 * margin) & (first < high - 1e-4 * margin)
        first = np.where(inside, first, np.clip(first, low + margin, high - margin))
        self.here = self._at(first, guess.costates * problem.prices)
        self.duals = _STAGES[self.is_warm][0] * self.weights / self.here.gaps
        self.worst = max(10.0, 3 * self.here.defect)
        self.known = [(one, one.sample(guess.grid)[:, guess.task.program.x]) for one in known]
        self.joined: Sketch | None = None

    def _at(self, variables: Array, multipliers: Array) -> _Iterate:
        local, gaps = (
            self.problem.at(variables, multipliers),
            np.where(self.active, _SIDES * (variables - self.limits), 1),
        )
        defect, crowding = np.abs(local.defects).sum(), -np.vdot(self.weights, np.log(gaps))
        return _Iterate(variables, multipliers, local, gaps, float(defect), float(crowding))

    def is_outgrown(self) -> bool:
        return bool(np.abs(self.here.variables).max() > (_OUTGROWN if self.here.defect < self.worst / 2 else 1e3))

    def _reached(self) -> Sketch | None:
        states = self.problem.states(self.here.variables)
        value = -self.here.local.cost * self.problem.guess.scales.value
        for one, theirs in self.known if self.here.defect < 0.1 else ():
            if value <= one.value and (np.abs(states - theirs) < SAME * one.scales.states).all():
                return one
        return None

    def _force(self, barrier: float) -> Array:
        pushes = barrier * self.weights / self.here.gaps
        return self.here.local.gradient - pushes[0] + pushes[1]

    def _first_multipliers(self) -> None:
        """The curvature of the rates counts only once there are costates."""
        here, diagonal = self.here, self.problem.shares + (self.duals / self.here.gaps).sum(axis=0)
        feasible = here.local._replace(defects=0 * here.local.defects)
        if found := self.problem.direction(feasible, here.multipliers, diagonal, self._force(_STAGES[0][0]), 0):
            self.here = self._at(here.variables, found.multipliers)

    def run(self) -> bool:
        if not self.is_warm:
            self._first_multipliers()
        stage, history = int(self.is_warm), list[tuple[float, float]]()
        for _ in range(_ITERATIONS):
            (barrier, gain, defect), here = _STAGES[stage], self.here
            force, diagonal = self._force(barrier), (self.duals / here.gaps).sum(axis=0)
            direction = self.problem.direction(here.local, here.multipliers, diagonal, force, self.shift)
            if direction is None:
                break
            self.shift, slope = direction.shift or self.shift, float(force @ direction.variables)
            length = self._advance(direction, slope, barrier, history)
            self.joined = self._reached() if self.known else None
            if self.joined or self.is_outgrown() or not (length or history):
                break
            if not length:
                history.clear()
            elif length > 0.2 and direction.shift < 1e-3 and abs(slope) < gain and self.here.defect < defect:
                stage, history = stage + 1, []
                if stage == len(_STAGES):
                    return True
        return False

    def _advance(self, direction: Direction, slope: float, barrier: float, history: list[tuple[float, float]]) -> float:
        """The length of the step that was taken, or 0."""
        here, now, towards = self.here, self.here.merits(barrier), _SIDES * direction.variables * self.active
        length = _to_boundary(towards / here.gaps)
        for _ in range(_HALVINGS):
            there = self._at(
                here.variables + length * direction.variables, here.multipliers + length * direction.multipliers
            )
            new = there.merits(barrier)
            if (
                new[0] < self.worst
                and _improves(new, now, history, length * slope)
                and np.isfinite(there.local.hessian).all()
            ):
                history += [now] if new[1] > now[1] or now[0] > 1e-4 else []
                move = (barrier * self.weights - self.duals * towards) / here.gaps - self.duals
                self.here, self.duals = there, self.duals + _to_boundary(move / (self.duals + 1e-300)) * move
                return length
            length /= 2
        return 0.0


def _to_boundary(changes: Array) -> float:
    """The longest step, up to 1, that leaves each value a hundredth of itself. The changes are relative."""
    return 0.99 / max(0.99, -float(changes.min()))


def _improves(
    new: tuple[float, float], now: tuple[float, float], history: list[tuple[float, float]], slope: float
) -> bool:
    """Each pair is a defect and a cost. A step must beat every pair of the filter in one of the two."""
    noise = 1e-12 * (1 + abs(now[1]))
    if not np.isfinite(new[1]) or any(new[0] >= defect and new[1] >= cost + noise for defect, cost in history):
        return False
    if now[0] < 1e-4 and slope < -10 * now[0]:
        return new[1] <= now[1] + 1e-4 * slope + noise
    return new[0] < 0.999 * now[0] or new[1] <= now[1] - 1e-4 * now[0] + noise
