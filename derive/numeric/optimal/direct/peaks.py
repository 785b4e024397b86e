"""A fine scan of the objective over constant controls, for local maxima that the first starts would not climb to."""

from typing import NamedTuple

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.sketch import Sketch
from derive.numeric.optimal.direct.starts import control_values, simulate

_FRACTIONS = np.concatenate([np.geomspace(1e-6, 0.05, 48), np.linspace(0.06, 0.99, 63), [0.9999]])
_SIZES = np.geomspace(1e-8, 1e10, 18 * 14 + 1)
_EVERY = 4  # cells of the guess to one step of the scan
_DOUBT = 0.1  # of the size of a trial's objective: what such long steps may put it out by
_MOST = 3


class Peak(NamedTuple):
    """A start, and the most that its own objective may be."""

    guess: Sketch
    ceiling: float


def other_peaks(guess: Sketch) -> list[Peak]:
    """The local maxima that a valley parts from the guess, as each control in turn runs over its range. Best first.

    There are none if the task has an end to reach, since a constant control would miss it.
    """
    task, program = guess.task, guess.task.program
    if task.salvage or np.isfinite(task.final).any():
        return []
    base = guess.on(np.append(guess.grid[:-1:_EVERY], guess.grid[-1]))
    options = [one[:, one[0].argsort()] for one in control_values(program, base.middles, _FRACTIONS, _SIZES, 1)]
    lines = [
        np.where(np.arange(program.m) == j, one[..., None], base.controls[:, None]) for j, one in enumerate(options)
    ]
    controls = np.concatenate(lines, axis=1)
    trials = simulate(task, base.grid, guess.states[0], controls, trapezoid=True)
    gains, found, first = np.where(trials.is_valid, trials.gains, -np.inf), [], 0
    for j, one in enumerate(options):
        line = slice(first, first := first + one.shape[1])
        home = int(np.abs(one[0] - base.controls[0, j]).argmin())
        found += [line.start + k for k in _parted(gains[line], 1e-6 * trials.sizes[line], home)]
    return [
        Peak(
            Sketch(task, base.grid, trials.states[:, k], base.costates, controls[:, k]).on(guess.grid),
            gains[k] + _DOUBT * trials.sizes[k],
        )
        for k in sorted(found, key=lambda k: -gains[k])[:_MOST]
    ]


def _parted(heights: Array, noise: Array, home: int) -> list[int]:
    """The local maxima with a point between them and `home` that is clearly lower than both."""
    padded = np.pad(heights, 1, constant_values=-np.inf)
    maxima = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:])).tolist()
    return [
        k
        for k in maxima
        if k != home and heights[min(k, home) : max(k, home) + 1].min() < min(heights[k] - noise[k], heights[home])
    ]
