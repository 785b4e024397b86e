"""Rough solutions with a constant control on each cell of a grid: what they solve, and how they are scaled."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.optimal.problem.program import Program

SAME = 0.02  # the distance within which two sketches are of one optimum


class Salvage(NamedTuple):
    """A terminal payoff that stands in for the future near an equilibrium. `pull` weighs the squared distance."""

    target: Array
    prices: Array
    pull: Array


@dataclass(frozen=True, eq=False)
class Task:
    """A NaN in `start` or `final` leaves that state free. The terminal payoff counts only if the task `is_last`."""

    program: Program
    begin: float
    end: float
    start: Array
    final: Array
    is_last: bool = True
    salvage: Salvage | None = None

    def weights(self, times: Array | float) -> Array:
        return np.exp(-self.program.discount * (np.asarray(times) - self.begin))

    def fix_ends(self, scales: "Scales", *bounds: Array) -> None:
        """Put the given end states into bounds on scaled variables, of which those states are the first and last."""
        n = self.program.n
        for side in bounds:
            side[:n] = np.where(np.isnan(self.start), side[:n], self.start / scales.states)
            side[-n:] = np.where(np.isnan(self.final), side[-n:], self.final / scales.states)

    def closing(self, states: Array) -> tuple[Array, Array, Array]:
        """The payoff at the end, undiscounted, with its gradient and Hessian."""
        program = self.program
        if self.salvage:
            gap, pull = states - self.salvage.target, program.sense * self.salvage.pull
            return gap @ self.salvage.prices - gap**2 @ pull / 2, self.salvage.prices - pull * gap, -np.diag(pull)
        values, rows = program.terminal(program.points(np.asarray(self.end), states, 0, 0))
        if not self.is_last:
            values, rows = np.zeros_like(values), np.zeros_like(rows)
        return values[..., 0], values[..., 1:], rows[..., 1:, program.x]


class Scales(NamedTuple):
    states: Array
    controls: Array
    value: float


@dataclass(frozen=True, eq=False)
class Sketch:
    """States at the nodes of `grid`; costates and controls on its cells. `value` is to be maximised."""

    task: Task
    grid: Array
    states: Array
    costates: Array
    controls: Array
    value: float = -np.inf
    converged: bool = False

    @cached_property
    def middles(self) -> Array:
        return (self.grid[1:] + self.grid[:-1]) / 2

    @cached_property
    def points(self) -> Array:
        states = (self.states[1:] + self.states[:-1]) / 2
        return self.task.program.points(self.middles, states, self.costates, self.controls)

    def sample(self, times: Array) -> Array:
        states, rest = _interpolated(times, self.grid, self.states), _interpolated(times, self.middles, self.points)
        rest[..., 0], rest[..., self.task.program.x] = times, states
        return rest

    def on(self, grid: Array) -> "Sketch":
        program, cells = self.task.program, self.sample((grid[1:] + grid[:-1]) / 2)
        return Sketch(self.task, grid, self.sample(grid)[:, program.x], cells[:, program.costates], cells[:, program.u])

    @cached_property
    def scales(self) -> Scales:
        """A control's scale is at least what would move some state by its own. That of the value is what both move."""
        task, program = self.task, self.task.program
        n, x, u = program.n, program.x, program.u
        states = np.fmax(np.abs(self.states).max(axis=0), np.abs(task.salvage.target if task.salvage else task.final))
        bare = self.points.copy()
        bare[:, program.costates] = 0
        values, rows = (np.abs(np.where(np.isfinite(part), part, 0)) for part in program.field(bare))
        steps = np.diff(self.grid)
        totals = np.tensordot(steps, rows[:, :n], 1)
        for _ in range(n if not states.all() else 0):  # a state that stays at 0 takes the scale of those that it moves
            states = np.where(states > 0, states, _leverage(totals[:, x], states))
        states = np.where(states > 0, states, 1.0)
        bounds = program.bounds(self.middles)[0]
        width = (bounds[:, 1] - bounds[:, 0]).max(axis=0)
        controls = np.minimum(np.maximum(np.abs(self.controls).max(axis=0), _leverage(totals[:, u], states)), width)
        controls = np.where((controls > 0) & (program.angles == 0), controls, 1.0)
        swings = np.minimum(np.abs(self.controls) + 0.1 * controls * ~program.steep[0], controls)
        curvature = np.diagonal(rows[:, program.slopes, u], axis1=1, axis2=2)
        moves = np.hstack([rows[:, -2, x] * np.abs(bare[:, x]), (rows[:, -2, u] + curvature * swings) * swings])
        weights = steps * task.weights(self.middles)
        last = task.weights(task.end) * np.nansum(np.abs(task.closing(self.states[-1])[1]) * states)
        return Scales(states, controls, float(weights @ moves.sum(axis=1) + last or weights @ values[:, -2] or 1.0))

    def distance(self, other: "Sketch") -> float:
        theirs = other.sample(self.grid)[:, self.task.program.x]
        return float(np.max(np.abs(self.states - theirs) / np.maximum(self.scales.states, other.scales.states)))


def _leverage(effects: Array, states: Array) -> Array:
    """For each column of effects on the states, the least amount that moves one of them by its scale; or 0."""
    largest = np.where(states[:, None] > 0, effects / states[:, None], 0).max(axis=0)
    return np.where(largest > 0, 1 / largest, 0)


def _interpolated(times: Array, knots: Array, values: Array) -> Array:
    return np.stack([np.interp(times, knots, column) for column in values.T], axis=-1)


def spread(edges: Array, shares: Array, cells: int) -> Array:
    """A grid on which each cell holds the same amount, where the cells between `edges` hold `shares`."""
    total = np.concatenate([[0], np.cumsum(shares)])
    return np.interp(np.linspace(0, total[-1], cells + 1), total, edges)


def first_grid(begin: float, end: float, cells: int) -> Array:
    """Finer towards both ends, where a path joins and leaves a turnpike."""
    even = np.linspace(0, 1, cells + 1)
    grid = begin + (end - begin) * (0.15 * even + 0.85 * np.sin(np.pi / 2 * even) ** 2)
    grid[-1] = end
    return grid


def changes(sketch: Sketch) -> Array:
    """How far the states and the present-value costates move over each cell, against their ranges."""
    prices = sketch.costates * sketch.task.weights(sketch.middles)[:, None]
    moves = np.abs(np.gradient(prices, axis=0)) / (
        np.abs(prices).max(axis=0) + 1e-3 * sketch.scales.value / sketch.scales.states
    )
    return np.maximum((np.abs(np.diff(sketch.states, axis=0)) / sketch.scales.states).max(axis=1), moves.max(axis=1))


def adapted(sketch: Sketch, cells: int, marks: Array) -> Array:
    """A grid that is fine where the path moves fast, and around the times in `marks`."""
    grid, moves = sketch.grid, changes(sketch)
    shares = 1 / len(moves) + 2 * np.diff(grid) / (grid[-1] - grid[0]) + 2 * moves / (moves.sum() + 1e-9)
    if len(marks):
        gaps = np.abs(np.arange(len(moves))[:, None] + 0.5 - np.interp(marks, grid, np.arange(len(grid)))).min(axis=1)
        shares += 1.5 / (1 + gaps**2) / np.sum(1 / (1 + gaps**2))
    return spread(grid, np.convolve(np.pad(shares, 1, "edge"), [0.25, 0.5, 0.25], "valid"), cells)
