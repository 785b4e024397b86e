"""Many starts of Newton's method at once in floating point, to suggest roots that are then found rigorously."""

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from flint import arb

from derive.algebra.evaluate.balls import Number
from derive.algebra.expr.matrices import jacobian
from derive.algebra.roots.newton import DECADES
from derive.numeric.compiled import Array, compiled

_STARTS = 2000
_ITERATIONS = 90
_MOST = 400


def guesses(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> list[dict[sp.Symbol, Number]]:
    """Positive unknowns move by their logarithms, and every step is scaled, so that no unit is favoured."""
    slopes = [entry for row in jacobian(equations, unknowns) for entry in row]
    evaluate = compiled([*equations, *slopes], unknowns)
    positive = np.array([bool(symbol.is_positive) for symbol in unknowns])
    found = _distinct(_converged(evaluate, len(equations), positive, _starts(positive)))
    if len(found):  # further roots tend to mix the sizes that the coordinates of these have
        random, shape = np.random.default_rng(1), (_STARTS, len(unknowns))
        mixed = np.take_along_axis(found, random.integers(len(found), size=shape), axis=0)
        starts = mixed * np.exp(random.normal(size=shape) * random.choice([0.05, 1], (_STARTS, 1)))
        found = _distinct([*found, *_converged(evaluate, len(equations), positive, starts)])
    return [{symbol: arb(float(x)) for symbol, x in zip(unknowns, point, strict=True)} for point in found]


def _converged(evaluate: Callable[..., Array], count: int, positive: np.ndarray, points: Array) -> list[Array]:
    found: list[Array] = []
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            scale = np.where(positive, points, np.maximum(abs(points), 10.0**-DECADES))
            values = evaluate(*points.T).T
            matrices = values[:, count:].reshape(len(points), count, len(positive)) * scale[:, None, :]
            sizes = abs(matrices).max(axis=2)
            usable = np.isfinite(values).all(axis=1) & np.isfinite(sizes).all(axis=1) & (sizes > 0).all(axis=1)
            points, scale, sizes = points[usable], scale[usable], sizes[usable]
            residuals = values[usable, :count] / sizes
            steps = _solved(matrices[usable] / sizes[:, :, None], residuals)
            done = (abs(steps).max(axis=1) < 1e-8) & (abs(residuals).max(axis=1) < 1e-6)
            found += list(points[done])
            steps /= np.maximum(1, (abs(steps) / np.where(positive, 2, 8)).max(axis=1, keepdims=True))
            points = np.where(positive, points * np.exp(-steps), points - steps * scale)[~done]
            points = points[((abs(points) < 1e30) & ((points > 1e-30) | ~positive)).all(axis=1)]
            if not len(points):
                break
    return found


def _distinct(found: Sequence[Array]) -> Array:
    distinct = {tuple(f"{x:.4e}" if abs(x) > 1e-18 else "0" for x in point): point for point in found}
    return np.array(sorted(distinct.values(), key=lambda point: float(abs(point).max()))[:_MOST])


def _starts(positive: np.ndarray) -> Array:
    """Each has a common size, of any order, and coordinates that differ from it little or much."""
    random, shape = np.random.default_rng(0), (_STARTS, len(positive))
    common = random.uniform(-DECADES, DECADES, (_STARTS, 1)) * random.choice([0.1, 0.4, 1], (_STARTS, 1))
    sizes = 10.0 ** (common + random.normal(size=shape) * random.choice([0.3, 1, 3, 6], (_STARTS, 1)))
    return np.where(positive, sizes, sizes * random.choice([-1, 1], shape))


def _solved(matrices: Array, right: Array) -> Array:
    """By least squares with a trace of damping, since some of the matrices are singular and may not be square."""
    transposed = matrices.transpose(0, 2, 1)
    normal = transposed @ matrices
    diagonal = np.einsum("kii->ki", normal)
    diagonal += 1e-13 * diagonal + 1e-200
    return np.nan_to_num(np.linalg.solve(normal, transposed @ right[:, :, None])[:, :, 0], nan=1e9)
