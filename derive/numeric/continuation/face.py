"""Coordinates on one face, where some positive states are 0, in which a step of 0.05 is small at any scale.

A positive state is replaced by its logarithm. So a branch can never step on to the boundary branch that it meets,
and states of 1e-6 and 1e9 are alike. A real state and the parameter are replaced by an inverse hyperbolic sine.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.continuation.family import Family
from derive.numeric.newton import row_sizes


class Node(NamedTuple):
    """The determinant of the derivatives and the tangent is orientation * exp(volume). It is 0 at a branch point."""

    at: Array
    tangent: Array
    orientation: float
    volume: float


@dataclass(frozen=True, eq=False)
class Face:
    """`free` numbers the variables that are not 0, and `rows` the equations that are independent here."""

    family: Family
    typical: Array  # a size for each variable
    free: tuple[int, ...]
    rows: tuple[int, ...]

    @cached_property
    def columns(self) -> Any:
        return np.array(self.free, dtype=int)

    @cached_property
    def logarithmic(self) -> Any:
        return self.family.positive[self.columns]

    @cached_property
    def _units(self) -> tuple[Array, Array]:
        """A variable is unit * sinh(coordinate / stretch). The parameter's range is at least 4 long."""
        low, high = self.family.low, self.family.high
        units, stretch = 0.1 * self.typical[self.columns], np.ones(len(self.free))
        units[-1] = min(abs(low), abs(high)) if low * high > 0 else (1e-2 if low * high else 1e-4) * (high - low)
        stretch[-1] = max(1.0, 4 / (np.arcsinh(high / units[-1]) - np.arcsinh(low / units[-1])))
        return units, stretch

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The parameter's range."""
        unit, stretch = (part[-1] for part in self._units)
        return stretch * np.arcsinh(self.family.low / unit), stretch * np.arcsinh(self.family.high / unit)

    def is_in_range(self, at: Array) -> bool:
        return bool(self.ends[0] - 1e-10 <= at[-1] <= self.ends[1] + 1e-10)

    def rounded(self, at: Array) -> Array:
        """The point, with exact values for what is 0, or at an end of the range, to within rounding."""
        found = self.point(np.where(~self.logarithmic & (abs(at) < 1e-12), 0.0, at))
        for end, value in zip(self.ends, (self.family.low, self.family.high), strict=True):
            found[..., -1] = np.where(abs(at[..., -1] - end) < 1e-10, value, found[..., -1])
        return found

    def point(self, at: Array) -> Array:
        units, stretch = self._units
        found = np.zeros((*at.shape[:-1], len(self.typical)))
        found[..., self.columns] = units * np.where(self.logarithmic, np.exp(at), np.sinh(at / stretch))
        return found

    def coordinates(self, point: Array) -> Array:
        units, stretch = self._units
        scaled = point[..., self.columns] / units
        return np.where(self.logarithmic, np.log(scaled), stretch * np.arcsinh(scaled))

    def speeds(self, at: Array) -> Array:
        """d variable / d coordinate."""
        units, stretch = self._units
        return units * np.where(self.logarithmic, np.exp(at), np.cosh(at / stretch) / stretch)

    def linearised(self, at: Array) -> tuple[Array, Array]:
        values, slopes = self.family.linearised(self.point(at))
        rows = list(self.rows)
        return values[..., rows], slopes[..., rows, :][..., self.columns] * self.speeds(at)[..., None, :]

    def bordered(self, at: Array, normal: Array) -> tuple[Array, Array]:
        """The residuals and their derivatives, in rows of one size, with `normal` as a last row."""
        values, slopes = self.linearised(at)
        sizes = row_sizes(slopes)
        return values / sizes, np.vstack([slopes / sizes[:, None], normal])

    def correct(self, guess: Array, normal: Array) -> Array | None:
        """The equilibrium in the plane through `guess`, by Newton's method."""
        at, last = guess, np.inf
        for _ in range(12):
            values, matrix = self.bordered(at, normal)
            if not values.any():
                return at
            try:
                step = np.linalg.solve(matrix, np.append(values, 0.0))
            except np.linalg.LinAlgError:
                return None
            at, length = at - step, abs(step).max()
            if length < 1e-10 or last / 2 < length < 1e-7:  # converged, or down to the rounding of the rates
                return at
            if not length < min(last, 1.0):
                return None
            last = length
        return None

    def node(self, at: Array, ahead: Array) -> Node | None:
        """With the tangent on the side of `ahead`."""
        slopes = self.linearised(at)[1]
        sizes = row_sizes(slopes)
        matrix = np.vstack([slopes / sizes[:, None], ahead])
        try:
            found = np.linalg.solve(matrix, np.eye(len(at))[-1])
        except np.linalg.LinAlgError:
            return None
        (sign, volume), length = np.linalg.slogdet(matrix), np.linalg.norm(found)
        volume += np.log(sizes).sum() + np.log(length)
        return Node(at, found / length, sign, volume) if np.isfinite(volume) else None

    def through(self, at: Array) -> tuple["Face", Array] | None:
        """With just the equations that cut out a curve at this point, and its tangent; None if there is no curve."""
        from scipy.linalg import qr

        slopes = self.linearised(at)[1]
        slopes = slopes / row_sizes(slopes)[:, None]
        basis, triangle, order = qr(slopes.T, pivoting=True)
        if (abs(triangle.diagonal()) > 1e-10).sum() != len(at) - 1:
            return None
        face = replace(self, rows=tuple(sorted(self.rows[k] for k in order[: len(at) - 1])))
        # At a double root the rows are no more than rounding, and their size changes with the least move.
        near = [face.node(at + shift * np.cos(np.arange(len(at))), basis[:, -1]) for shift in (0, 1e-7, -1e-7)]
        volumes = [node.volume if node else np.nan for node in near]
        return (face, basis[:, -1]) if np.ptp(volumes) < 0.5 else None


def face_of(family: Family, typical: Array, nonzero: Any) -> Face:
    free = np.flatnonzero(nonzero | ~family.positive)
    return Face(family, typical, tuple(free.tolist()), tuple(range(len(family.equations))))


def crossing_point(face: Face, guess: Array, reach: float) -> Array | None:
    """The point within `reach` where two branches of this face cross, if there is one.

    Moore's system f + mu w = 0, w Df = 0, |w| = 1 is regular there, although f = 0 itself is not.
    Branches that only pass close to each other leave mu non-zero.
    """
    count, size = len(face.rows), len(guess)
    if not count:
        return None
    shifts = 1e-5 * np.eye(size)
    sizes = row_sizes(abs(face.linearised(guess + 1e3 * np.vstack([shifts, -shifts]))[1]).max(axis=0))
    at, gap, left = guess, 0.0, None
    for _ in range(20):
        values, slopes = face.linearised(np.vstack([at, at + shifts, at - shifts]))
        values, slopes = values[0] / sizes, slopes / sizes[:, None]
        if not (np.isfinite(slopes).all() and np.isfinite(values).all()):
            return None
        left = np.linalg.svd(slopes[0])[0][:, -1] if left is None else left
        hessian = left @ (slopes[1 : size + 1] - slopes[size + 1 :]) / 2e-5
        matrix = np.block(
            [
                [slopes[0], gap * np.eye(count), left[:, None]],
                [hessian, slopes[0].T, np.zeros((size, 1))],
                [np.zeros(size), left, np.zeros(1)],
            ]
        )
        residual = np.concatenate([values + gap * left, left @ slopes[0], [(left @ left - 1) / 2]])
        step = np.linalg.lstsq(matrix, residual, rcond=1e-13)[0]
        at, left, gap = at - step[:size], left - step[size:-1], gap - step[-1]
        if not np.linalg.norm(at - guess) < reach:
            return None
        if abs(step).max() < 1e-10:
            rounding = 1e-14 * (abs(slopes[0]) @ (1 + abs(at))) @ abs(left)
            return at if abs(gap) <= 1e-13 * abs(hessian).max() + rounding and abs(residual).max() < 1e-8 else None
    return None
