"""A task under the midpoint rule: a scaled minimisation over states at the nodes and controls on the cells.

The constraints enter the Newton matrix with a large weight. That keeps it banded, and Cholesky's method then both
solves it and tells whether the step descends.
"""

from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.linalg.lapack import dpbsv

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.sketch import Sketch

_STIFFNESS = 1e8


class Local(NamedTuple):
    """The problem at one iterate. The variables of a cell are its first states, its controls and its last states."""

    cost: float
    gradient: Array
    defects: Array
    jacobian: Array
    hessian: Array


class Direction(NamedTuple):
    """`shift` is what had to be added to the matrix to make it positive."""

    variables: Array
    multipliers: Array
    shift: float


class Midpoint:
    """`shares` weigh each variable by its discounted part of the horizon. One that is not `free` is fixed."""

    def __init__(self, guess: Sketch) -> None:
        self.guess, task, program, scales = guess, guess.task, guess.task.program, guess.scales
        n, m, cells = program.n, program.m, len(guess.middles)
        steps, discounts = np.diff(guess.grid), task.weights(guess.middles)
        factor = -program.sense / scales.value
        self._n, self._unit = n, np.concatenate([scales.states, scales.controls])
        self._spans, self._stiffness = steps[:, None] / scales.states, _STIFFNESS * discounts[:, None]
        self._weights, self._last = factor * steps * discounts, factor * task.weights(task.end)
        self.prices = factor * discounts[:, None] * scales.states  # the multipliers, for costates of 1

        self._mean = np.hstack([np.diag([0.5] * n + [1.0] * m), np.eye(n + m, n) / 2]) * self._unit[:, None]
        self._to_point = np.insert(self._mean, [0] + [n] * n, 0, axis=0)
        self._to_hessian = self._mean.T * np.array([-1] * n + [1] * m)  # the adjoints are -dH/dx
        self._difference = np.hstack([np.eye(n), np.zeros((n, m)), -np.eye(n)])

        bounds = program.bounds(guess.middles)[0]
        self.low = self.flat(np.tile(program.floors * scales.states, (cells + 1, 1)), bounds[:, 0])
        self.high = self.flat(np.full((cells + 1, n), np.inf), bounds[:, 1])
        task.fix_ends(scales, self.low, self.high)
        self.free = self.low < self.high
        shares = steps * discounts / (steps @ discounts)
        self.shares = np.repeat(np.append(shares, shares[-1]), n + m)[: len(self.low)]

        self._places = (n + m) * np.arange(cells)[:, None] + np.arange(2 * n + m)
        self._nodes = (n + m) * np.arange(cells + 1)[:, None] + np.arange(n)
        self._rows, self._columns = rows, columns = np.tril_indices(2 * n + m)
        self._band = ((rows - columns) * len(self.low) + self._places[:, columns]).ravel()
        self._kept = self.free[self._places[:, rows]] & self.free[self._places[:, columns]]

    def flat(self, states: Array, controls: Array) -> Array:
        return np.append(np.hstack([states[:-1], controls]) / self._unit, states[-1] / self._unit[: self._n])

    def states(self, variables: Array) -> Array:
        return variables[self._nodes] * self._unit[: self._n]

    def sketch(self, variables: Array, multipliers: Array, cost: float, converged: bool) -> Sketch:
        guess, n, states = self.guess, self._n, self.states(variables)
        controls = (variables[:-n].reshape(-1, len(self._unit)) * self._unit)[:, n:]
        value = -cost * guess.scales.value
        return Sketch(guess.task, guess.grid, states, multipliers / self.prices, controls, value, converged)

    def _gathered(self, by_cell: Array) -> Array:
        return np.asarray(np.bincount(self._places.ravel(), by_cell.ravel(), len(self.low)), float)

    def at(self, variables: Array, multipliers: Array) -> Local:
        task, n, unit = self.guess.task, self._n, self._unit[: self._n]
        by_cell = variables[self._places]
        points = by_cell @ self._to_point.T
        points[:, 0], points[:, task.program.costates] = self.guess.middles, multipliers / self.prices
        values, rows = task.program.field(points)
        rows[..., 0] = 0  # derivatives by time are not needed, and may be infinite
        rows = rows @ self._to_point
        cost, gradient = self._weights @ values[:, -2], self._weights[:, None] * rows[:, -2]
        hessian = self._weights[:, None, None] * (self._to_hessian @ rows[:, n:-2])
        if task.salvage or task.program.formulas.terminal is not sp.S.Zero:
            value, slope, curvature = task.closing(variables[-n:] * unit)
            cost += self._last * value
            gradient[-1, -n:] += self._last * slope * unit
            hessian[-1, -n:, -n:] += self._last * curvature * np.outer(unit, unit)
        defects = self._spans * values[:, :n] + by_cell @ self._difference.T
        jacobian = self._spans[..., None] * rows[:, :n] + self._difference
        return Local(float(cost), self._gathered(gradient), defects, jacobian, hessian)

    def direction(
        self, here: Local, multipliers: Array, diagonal: Array, force: Array, shift: float
    ) -> Direction | None:
        """Newton's, with `diagonal` added to the Hessian and `force` for the gradient. `shift` is the last one used."""
        transposed, size = here.jacobian.swapaxes(1, 2), len(self.low)
        blocks = here.hessian + self._stiffness[..., None] * (transposed @ here.jacobian)
        entries = (blocks[:, self._rows, self._columns] * self._kept).ravel()
        band = np.bincount(self._band, entries, blocks.shape[1] * size).reshape(-1, size)
        pulls = transposed @ (multipliers + self._stiffness * here.defects)[..., None]
        right, main = (-force - self._gathered(pulls)) * self.free, band[0] + diagonal + ~self.free
        trial = 0.0
        while trial < 1e12:
            band[0] = main + trial * self.shares
            _, move, status = dpbsv(band, right, lower=1)
            if status == 0:
                left = here.defects + (here.jacobian @ move[self._places][..., None])[..., 0]
                return Direction(move, self._stiffness * left, trial)
            trial = 4 * trial or max(shift / 4, 1e-4)
        return None
