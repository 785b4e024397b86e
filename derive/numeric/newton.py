"""Damped Newton's method from many starts at once, in floating point. What it finds is a proposal, never a proof."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from derive.numeric.compiled import Array

Indices = NDArray[np.intp]
Linearise = Callable[[Array, Indices], tuple[Array, Array]]
Move = Callable[[Array, Indices, Array], Array]

_FLAT = 1e-250  # a row of derivatives below this is 0


@dataclass(frozen=True)
class Newton:
    """Each equation is divided by its largest derivative, so both tolerances are in the units of a step.

    `solve` gives a least-squares step, since the equations may be dependent, or fewer or more than the unknowns.
    A step is shortened until no coordinate of it exceeds `longest_step`.
    """

    solve: Callable[[Array, Array], Array]
    iterations: int
    longest_step: Array | float
    step_tolerance: float
    residual_tolerance: float

    def roots(
        self, starts: Array, linearise: Linearise, move: Move = lambda points, _, steps: points + steps
    ) -> tuple[Indices, Array]:
        """The rows of `starts` that converge, the quickest first, and the root that each reaches.

        `linearise(points, rows)` gives the residuals and their derivatives by a step, and `move(points, rows, steps)`
        takes the steps. `rows` says which start each point came from. A start is given up when its residuals or
        derivatives are not finite, or when it comes to rest at something other than a root.
        """
        rows, points = np.arange(len(starts)), starts
        found = [(rows[:0], points[:0])]
        with np.errstate(all="ignore"):
            for _ in range(self.iterations):
                if not len(rows):
                    break
                values, slopes = linearise(points, rows)
                largest = abs(slopes).max(axis=2)
                usable = np.isfinite(values).all(axis=1) & np.isfinite(largest).all(axis=1)
                if not usable.all():
                    rows, points, values, slopes, largest = (a[usable] for a in (rows, points, values, slopes, largest))
                sizes = np.where(largest < _FLAT, 1.0, largest)
                steps = -self.solve(slopes / sizes[..., None], values / sizes)
                lengths = abs(steps)
                points = move(points, rows, steps / np.maximum(1, (lengths / self.longest_step).max(axis=1))[:, None])
                if (still := lengths.max(axis=1) < self.step_tolerance).any():
                    misses = abs(values) / np.where(largest < _FLAT, 1e-100, largest)
                    solved = still & (misses.max(axis=1) < self.residual_tolerance)
                    found.append((rows[solved], points[solved]))
                    rows, points = rows[~still], points[~still]
        return np.concatenate([part for part, _ in found]), np.concatenate([part for _, part in found])


def by_pseudoinverse(matrices: Array, right: Array, cutoff: float = 1e-15) -> Array:
    """The shortest least-squares solutions. Singular values below `cutoff` times the largest count as 0."""
    return (np.linalg.pinv(matrices, rcond=cutoff) @ right[..., None])[..., 0]


def by_normal_equations(matrices: Array, right: Array) -> Array:
    """Least squares with a trace of Levenberg-Marquardt damping: less accurate than the pseudoinverse, but quicker."""
    transposed = matrices.transpose(0, 2, 1)
    normal = transposed @ matrices
    diagonal = np.einsum("kii->ki", normal)
    diagonal += 1e-13 * diagonal + 1e-200
    return np.nan_to_num(np.linalg.solve(normal, transposed @ right[:, :, None])[:, :, 0], nan=1e9)


def row_sizes(slopes: Array) -> Array:
    """The largest derivative of each equation, or 1 if all are 0."""
    sizes = abs(slopes).max(axis=-1)
    return np.where(sizes < _FLAT, 1.0, sizes)
