"""Many starts of Newton's method at once in floating point, to suggest roots that are then found rigorously."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from flint import arb

from derive.algebra.evaluate.balls import Number
from derive.algebra.roots.newton import DECADES
from derive.numeric.compiled import Array, Evaluate, linearised
from derive.numeric.newton import Indices, Newton, by_normal_equations

_STARTS = 2000
_ITERATIONS = 90
_MOST = 400


def guesses(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> list[dict[sp.Symbol, Number]]:
    """Positive unknowns move by their logarithms, and every step is scaled, so that no unit is favoured."""
    evaluate = linearised(equations, unknowns)
    positive = np.array([bool(symbol.is_positive) for symbol in unknowns])
    found = _distinct(_converged(evaluate, positive, _starts(positive)))
    if len(found):  # further roots tend to mix the sizes that the coordinates of these have
        random, shape = np.random.default_rng(1), (_STARTS, len(unknowns))
        mixed = np.take_along_axis(found, random.integers(len(found), size=shape), axis=0)
        starts = mixed * np.exp(random.normal(size=shape) * random.choice([0.05, 1], (_STARTS, 1)))
        found = _distinct([*found, *_converged(evaluate, positive, starts)])
    return [{symbol: arb(float(x)) for symbol, x in zip(unknowns, point, strict=True)} for point in found]


def _converged(evaluate: Evaluate, positive: np.ndarray, starts: Array) -> list[Array]:
    def scale(points: Array) -> Array:
        return np.where(positive, points, np.maximum(abs(points), 10.0**-DECADES))

    def linearise(points: Array, _: Indices) -> tuple[Array, Array]:
        values, slopes = evaluate(points)
        slopes = slopes * scale(points)[:, None, :]
        in_range = ((abs(points) < 1e30) & ((points > 1e-30) | ~positive)).all(axis=1)
        values[~(in_range & np.all(slopes.any(axis=2), axis=1))] = np.nan  # an equation that has underflowed is not met
        return values, slopes

    def move(points: Array, _: Indices, steps: Array) -> Array:
        return np.where(positive, points * np.exp(steps), points + steps * scale(points))

    newton = Newton(
        by_normal_equations, _ITERATIONS, np.where(positive, 2.0, 8.0), step_tolerance=1e-8, residual_tolerance=1e-6
    )
    return list(newton.roots(starts, linearise, move)[1])


def _distinct(found: Sequence[Array]) -> Array:
    distinct = {tuple(f"{x:.4e}" if abs(x) > 1e-18 else "0" for x in point): point for point in found}
    return np.array(sorted(distinct.values(), key=lambda point: float(abs(point).max()))[:_MOST])


def _starts(positive: np.ndarray) -> Array:
    """Each has a common size, of any order, and coordinates that differ from it little or much."""
    random, shape = np.random.default_rng(0), (_STARTS, len(positive))
    common = random.uniform(-DECADES, DECADES, (_STARTS, 1)) * random.choice([0.1, 0.4, 1], (_STARTS, 1))
    sizes = 10.0 ** (common + random.normal(size=shape) * random.choice([0.3, 1, 3, 6], (_STARTS, 1)))
    return np.where(positive, sizes, sizes * random.choice([-1, 1], shape))
