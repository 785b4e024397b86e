"""First guesses, with none from the user: the paths under a wide range of constant controls."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.sketch import Sketch, Task
from derive.numeric.optimal.problem.program import Program

_FRACTIONS = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.2, 0.35, 0.501, 0.65, 0.8, 0.9, 0.99])
_SIZES = 10.0 ** np.arange(-8, 10.1, 0.5)
_MIXTURES = 100
_DIFFERENT = 0.15


class Trials(NamedTuple):
    """Paths, of shape (times, trials, states), with their objectives as maxima and the sizes of those but for signs.

    A trial is valid if it stays finite, and keeps the positive states positive.
    """

    states: Array
    gains: Array
    sizes: Array
    is_valid: NDArray[np.bool_]


def control_values(program: Program, times: Array, fractions: Array, sizes: Array, stride: int) -> list[Array]:
    """For each control, values of shape (times, trials): `fractions` of its range, or `sizes` from its one bound.

    With no bound at all, it takes every `stride`th size with either sign.
    """
    bounds, options = program.bounds(times)[0], []
    for low, high, is_angle in zip(bounds[:, 0].T[..., None], bounds[:, 1].T[..., None], program.angles, strict=True):
        if is_angle:
            options.append(np.zeros_like(low) + np.linspace(-3, 3, 16))
        elif np.isfinite(low).all() and np.isfinite(high).all():
            options.append(low + fractions * (high - low))
        elif np.isfinite(low).all() or np.isfinite(high).all():
            inside = low + sizes if np.isfinite(low).all() else high - sizes
            options.append(np.hstack([inside, np.zeros_like(low)]) if np.all((low < 0) & (high > 0)) else inside)
        else:
            options.append(np.zeros_like(low) + np.concatenate([-sizes[::-stride], [0], sizes[::stride]]))
    return options


def trial_controls(program: Program, times: Array) -> Array:
    """Of shape (times, trials, controls), and strictly within the bounds."""
    options = control_values(program, times, _FRACTIONS, _SIZES, 2)
    if len(options) == 1:
        return options[0][..., None]
    shares = np.vstack(
        [
            np.tile(np.linspace(0, 0.999, 41)[:, None], program.m),
            np.random.default_rng(0).random((_MIXTURES, program.m)),
        ]
    )
    return np.stack([one[:, (shares[:, j] * one.shape[1]).astype(int)] for j, one in enumerate(options)], axis=-1)


def starts(task: Task, grid: Array, start: Array, count: int) -> list[Sketch]:
    """The best trial, then those that differ most from it. With an end to reach, a straight line to it as well."""
    program, coarse = task.program, np.append(grid[:-1:2], grid[-1])
    controls = trial_controls(program, (coarse[1:] + coarse[:-1]) / 2)
    states, gains, _, valid = simulate(task, coarse, start, controls)
    goal = task.salvage.target if task.salvage else task.final
    sizes = np.fmax(np.abs(start), np.abs(goal))
    miss = np.nansum(((states[-1] - goal) / np.where(sizes > 0, sizes, max(sizes.max(), 1e-300))) ** 2, axis=1)
    order = [k for k in np.lexsort((-gains, np.round(miss, 2))) if valid[k]]

    def trial(k: int, path: Array) -> Sketch:
        return Sketch(task, coarse, path, np.zeros((len(coarse) - 1, program.n)), controls[:, k]).on(grid)

    found = [trial(k, states[:, k]) for k in _varied(program, order, states, controls, count)]
    if not found or np.isfinite(goal).any():
        shares = (coarse - coarse[0]) / (coarse[-1] - coarse[0])
        base = np.tile(start, (len(coarse), 1)) if task.salvage or not order else states[:, order[0]]
        line = np.where(
            np.isnan(goal),
            base,
            start + (1 - np.exp(-8 * shares) if task.salvage else shares)[:, None] * (goal - start),
        )
        found.insert(min(1, len(found)), trial(_closest(program, coarse, line, controls), line))
    return [replace(one, states=np.vstack([start, one.states[1:]])) for one in found]


def simulate(task: Task, grid: Array, start: Array, controls: Array, trapezoid: bool = False) -> Trials:
    """All trials at once, by a linearly implicit rule. One that blows up is merely not finite.

    The payoff over a cell is that at its first node, which is enough to rank trials, or else by the `trapezoid` rule.
    """
    program, n = task.program, task.program.n
    states = np.empty((len(grid), controls.shape[1], n))
    states[0], payoffs = start, np.empty(controls.shape[:2])
    middles, steps, identity = (grid[1:] + grid[:-1]) / 2, np.diff(grid), np.eye(n)
    for k, step in enumerate(steps):
        values, rows = program.field(program.points(middles[k], states[k], 0, controls[k]))
        slope = rows[:, :n, program.x]
        slope = np.where(np.abs(slope) * step < 1e8, slope * step, 0)
        # Fast growth is taken explicitly and fast decay implicitly, since the midpoint rule would flip their signs.
        own = np.diagonal(slope, axis1=1, axis2=2)[..., None]
        matrix = identity - np.where(own > 1, 0, np.where(own < -1, 1.0, 0.4999)) * slope
        try:
            states[k + 1] = states[k] + np.linalg.solve(matrix, step * values[:, :n, None])[..., 0]
        except np.linalg.LinAlgError:
            states[k + 1] = states[k] + step * values[:, :n]
        payoffs[k] = values[:, -2]
    if trapezoid:
        payoffs[:-1] = (payoffs[:-1] + payoffs[1:]) / 2
    weights, last = steps * task.weights(middles), task.weights(task.end) * task.closing(states[-1])[0]
    gains, reach = program.sense * (weights @ payoffs + last), np.abs(states).max(axis=0)
    floors = np.where(program.floors > -np.inf, -1e-3 * reach, -np.inf)
    is_valid = np.isfinite(gains) & np.all((reach < 1e30) & (states.min(axis=0) >= floors), axis=1)
    return Trials(states, gains, weights @ np.abs(payoffs) + np.abs(last), is_valid)


def _varied(program: Program, order: list[int], states: Array, controls: Array, count: int) -> list[int]:
    if not order:
        return []
    sizes = np.abs(controls).max(axis=0)
    bounded = np.isfinite(program.bounds(np.zeros(()))[0]).all(axis=0)
    reach = np.abs(states[:, order[0]]).max(axis=0)
    scale = np.where(reach > 0, reach, 1.0)
    near = [
        k
        for k in order
        if np.all(bounded | (sizes[k] <= 30 * sizes[order[0]]) | (np.abs(states[:, k]) <= 3 * scale).all())
    ]
    chosen = order[:1]
    while len(chosen) < count:
        gaps = np.min(
            [(np.abs(states[:, near] - states[:, [k]]) / scale).max(axis=2).mean(axis=0) for k in chosen], axis=0
        )
        if gaps.max() < _DIFFERENT:
            break
        chosen.append(near[int(np.argmax(gaps >= 0.9 * min(gaps.max(), 3)))])
    return chosen


def _closest(program: Program, grid: Array, line: Array, controls: Array) -> int:
    """The trial whose rates are nearest to those of the line."""
    middle = np.repeat((line[1:, None] + line[:-1, None]) / 2, controls.shape[1], axis=1)
    values = program.field(program.points(((grid[1:] + grid[:-1]) / 2)[:, None], middle, 0, controls))[0]
    sizes = np.abs(line).max(axis=0)
    errors = (np.diff(grid)[:, None, None] * values[..., : program.n] - np.diff(line, axis=0)[:, None]) / np.where(
        sizes > 0, sizes, 1
    )
    total = (errors**2).sum(axis=(0, 2))
    return int(np.argmin(np.where(np.isfinite(values).all(axis=(0, 2)), total, np.inf)))


def time_scale(program: Program, start: Array) -> float:
    """A time in which the states can change markedly: the median over trial controls of the shortest such time."""
    controls = trial_controls(program, np.zeros(1))[0]
    bounds = program.bounds(np.zeros(()))[0]
    controls = np.where(np.isfinite(bounds).all(axis=0) | (np.abs(np.log10(np.abs(controls))) < 0.6), controls, np.nan)
    values, rows = program.field(program.points(np.zeros(()), np.tile(start, (len(controls), 1)), 0, controls))
    sizes = np.where(start != 0, np.abs(start), np.abs(start).max() or 1.0)
    own = np.abs(np.diagonal(rows[:, : program.n, program.x], axis1=1, axis2=2))
    speeds = np.maximum(np.abs(values[:, : program.n]) / sizes, np.where(np.isfinite(own), own, 0)).max(axis=1)
    speeds = speeds[np.isfinite(speeds) & (speeds > 0)]
    return float(1 / np.quantile(speeds, 0.75)) if len(speeds) else 1.0
