"""A rough optimum without CasADi: the midpoint rule, solved by a primal-dual barrier method with a filter.

Unlike Newton's method on the optimality system, it climbs, and so ends at a local optimum rather than at any extremal.
The constraints enter the Newton matrix with a large weight. That keeps it banded, and Cholesky's method then both
solves it and tells whether the step climbs.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbsv

from derive.numeric.compiled import Array
from derive.numeric.optimal.sketch import Sketch

_STIFFNESS, _WORST = 1e8, 10.0
_BARRIERS = (3e-3, 1e-4, 1e-6)
_ITERATIONS, _RESTARTS, _OUTGROWN = 80, 12, 6.0


class _Local(NamedTuple):
    """The scaled problem at one iterate, as a minimum. Each cell has its first states, its controls, its last states."""

    cost: float
    gradient: Array
    defects: Array
    jacobian: Array
    hessian: Array


class _Midpoint:
    def __init__(self, guess: Sketch) -> None:
        self.guess, self.task, self.program = guess, guess.task, guess.task.program
        task, program, scales = self.task, self.program, guess.scales
        n, m, cells = program.n, program.m, len(guess.middles)
        self.steps, self.discounts = np.diff(guess.grid), task.weights(guess.middles)
        self.unit, self.factor = np.concatenate([scales.states, scales.controls]), -program.sense / scales.value
        self.prices = self.factor * self.discounts[:, None] * scales.states  # multipliers, for costates of 1
        self.places = (n + m) * np.arange(cells)[:, None] + np.arange(2 * n + m)
        self.mean = np.hstack([np.diag([0.5] * n + [1.0] * m), np.eye(n + m, n) / 2]) * self.unit[:, None]
        self.difference = np.hstack([np.eye(n), np.zeros((n, m)), -np.eye(n)])
        self.columns = np.r_[1 : n + 1, 2 * n + 1 : 2 * n + m + 1]
        self.signs = np.array([-1.0] * n + [1.0] * m)[:, None]
        bounds = program.bounds(guess.middles)[0]
        self.low = self.flat(np.tile(program.floors * scales.states, (cells + 1, 1)), bounds[:, 0])
        self.high = self.flat(np.full((cells + 1, n), np.inf), bounds[:, 1])
        for at, given in ((slice(0, n), task.start), (slice(-n, None), task.final)):
            for side in (self.low, self.high):
                side[at] = np.where(np.isnan(given), side[at], given / scales.states)
        self.free = self.low < self.high
        shares = self.steps * self.discounts / (self.steps @ self.discounts)
        self.shares = np.repeat(np.append(shares, shares[-1]), n + m)[: len(self.low)]
        self.size, self.width = len(self.low), 2 * n + m
        self.rows, self.cols = np.tril_indices(self.width)
        self.band = ((self.rows - self.cols) * self.size + self.places[:, self.cols]).ravel()
        self.kept = self.free[self.places[:, self.rows]] & self.free[self.places[:, self.cols]]

    def flat(self, states: Array, controls: Array) -> Array:
        return np.append(np.hstack([states[:-1], controls]) / self.unit, states[-1] / self.unit[: self.program.n])

    def split(self, v: Array) -> tuple[Array, Array]:
        n = self.program.n
        cells = v[:-n].reshape(-1, len(self.unit)) * self.unit
        return np.vstack([cells[:, :n], v[-n:] * self.unit[:n]]), cells[:, n:]

    def gather(self, local: Array) -> Array:
        return np.bincount(self.places.ravel(), local.ravel(), self.size)  # type: ignore[return-value]

    def at(self, v: Array, multipliers: Array) -> _Local:
        program, n, unit = self.program, self.program.n, self.unit[: self.program.n]
        local = v[self.places]
        middle = local @ self.mean.T
        values, rows = program.field(
            program.points(self.guess.middles, middle[:, :n], multipliers / self.prices, middle[:, n:])
        )
        rows = rows[..., self.columns] @ self.mean
        weights, last = self.factor * self.steps * self.discounts, self.factor * self.task.weights(self.task.end)
        closing = self.task.closing(v[-n:] * unit)
        gradient = weights[:, None] * rows[:, -2]
        hessian = weights[:, None, None] * (self.mean.T @ (self.signs * rows[:, n:-2]))
        gradient[-1, -n:] += last * closing[1] * unit
        hessian[-1, -n:, -n:] += last * closing[2] * np.outer(unit, unit)
        spans = self.steps[:, None] / unit
        defects = spans * values[:, :n] + local @ self.difference.T
        jacobian = spans[..., None] * rows[:, :n] + self.difference
        return _Local(
            float(weights @ values[:, -2] + last * closing[0]), self.gather(gradient), defects, jacobian, hessian
        )

    def step(
        self, here: _Local, multipliers: Array, diagonal: Array, force: Array, shift: float
    ) -> tuple[Array, Array, float]:
        """The moves of the variables and of the multipliers, and the shift that made the matrix positive."""
        stiffness, transposed = _STIFFNESS * self.discounts[:, None], here.jacobian.swapaxes(1, 2)
        blocks = here.hessian + stiffness[..., None] * (transposed @ here.jacobian)
        entries = np.where(self.kept, blocks[:, self.rows, self.cols], 0)
        band = np.bincount(self.band, entries.ravel(), self.width * self.size).reshape(self.width, self.size)
        pulls = (transposed @ (multipliers + stiffness * here.defects)[..., None])[..., 0]
        right, main = np.where(self.free, -force - self.gather(pulls), 0), band[0] + diagonal + ~self.free
        for trial in (0.0, *(max(shift / 4, 1e-4) * 4.0**k for k in range(25))):
            band[0] = main + trial * self.shares
            _, move, status = dpbsv(band, right, lower=1)
            if status == 0:
                return move, stiffness * (here.defects + (here.jacobian @ move[self.places][..., None])[..., 0]), trial
        raise FloatingPointError


def by_barrier(guess: Sketch) -> Sketch:
    """If it does not converge, the result says so. A path that outgrows its scales starts again with new ones."""
    for _ in range(_RESTARTS):
        guess, outgrown = _climb(_Midpoint(guess))
        if not outgrown:
            break
    return guess


def _climb(grid: _Midpoint) -> tuple[Sketch, bool]:
    guess = grid.guess
    sides = np.array([[1.0], [-1.0]])
    limits = np.array([grid.low, grid.high])
    active = np.isfinite(limits) & grid.free
    margin = 1e-3 * np.minimum(1, grid.high - grid.low)
    v = grid.flat(guess.states, guess.controls)
    v = np.where(
        (v > grid.low + 1e-4 * margin) & (v < grid.high - 1e-4 * margin),
        v,
        np.clip(v, grid.low + margin, grid.high - margin),
    )
    multipliers, weights, shift, level = (
        guess.costates * grid.prices,
        active * grid.shares,
        0.0,
        int(guess.costates.any()),
    )

    def slack(v: Array) -> Array:
        return np.where(active, sides * (v - limits), 1)

    def merits(local: _Local, v: Array) -> tuple[float, float]:
        return float(np.abs(local.defects).sum()), local.cost - _BARRIERS[level] * float(
            np.sum(weights * np.log(slack(v)))
        )

    here, duals = grid.at(v, multipliers), _BARRIERS[level] * weights / slack(v)
    history: list[tuple[float, float]] = []
    worst = max(_WORST, 3 * merits(here, v)[0])
    for iteration in range(_ITERATIONS):
        gaps, barrier = slack(v), _BARRIERS[level] * weights
        force = here.gradient - (sides * barrier / gaps).sum(axis=0)
        try:
            move, prices, used = grid.step(here, multipliers, (duals / gaps).sum(axis=0), force, shift)
        except FloatingPointError:
            break
        if iteration == 0 and not multipliers.any():  # the curvature of the rates counts only once there are costates
            multipliers = grid.step(
                here._replace(defects=0 * here.defects), multipliers, grid.shares + (duals / gaps).sum(axis=0), force, 0
            )[1]
            here = grid.at(v, multipliers)
            continue
        shift, now, slope = used or shift, merits(here, v), float(force[grid.free] @ move[grid.free])
        dual_move = (barrier - duals * sides * move) / gaps - duals
        length = _to_boundary(gaps, active * sides * move)
        for _ in range(25):
            there = grid.at(v + length * move, multipliers + length * prices)
            new = merits(there, v + length * move)
            if np.isfinite(there.hessian).all() and new[0] < worst and _improves(new, now, history, length * slope):
                break
            length /= 2
        else:
            if not history:
                break
            history = []
            continue
        history += [now] if new[1] > now[1] or now[0] > 1e-4 else []
        v, multipliers, here = v + length * move, multipliers + length * prices, there
        duals = duals + _to_boundary(duals, dual_move) * dual_move
        if np.abs(v).max() > _OUTGROWN and new[0] < worst / 2 or np.abs(v).max() > 1e3:
            return _finished(grid, v, multipliers, here, False), True
        is_last = level == len(_BARRIERS) - 1
        if (
            length > 0.2
            and used < 1e-3
            and abs(slope) < (1e-7 if is_last else 5 * _BARRIERS[level])
            and new[0] < (1e-6 if is_last else 30 * _BARRIERS[level])
        ):
            if is_last:
                return _finished(grid, v, multipliers, here, True), False
            level, history = level + 1, []
    return _finished(grid, v, multipliers, here, False), False


def _finished(grid: _Midpoint, v: Array, multipliers: Array, here: _Local, converged: bool) -> Sketch:
    states, controls = grid.split(v)
    value = -here.cost * grid.guess.scales.value
    return Sketch(grid.task, grid.guess.grid, states, multipliers / grid.prices, controls, value, converged)


def _to_boundary(values: Array, moves: Array) -> float:
    """The longest step, up to 1, that leaves each value a hundredth of itself."""
    return 0.99 / max(0.99, float(np.max(np.where(moves < 0, -moves / values, 0))))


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
