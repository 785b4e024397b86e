"""Whether a condition holds all along a path, judged at the times when it comes closest to failing."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sympy as sp

from derive.algebra.expr.errors import TooLarge, Undefined
from derive.algebra.expr.functions import Unspecified
from derive.algebra.expr.logic import And, Logic, Relation
from derive.algebra.expr.traversal import nodes, substitute, symbols_in
from derive.numeric.compiled import Array, compiled
from derive.numeric.optimal.indirect.extremal import Sampler
from derive.numeric.optimal.indirect.polish import Outcome

Margin = Callable[[Array], Array]  # from points to a number for each, which is negative where the condition fails

_PER_INTERVAL = 24  # samples on each interval of the mesh, where the path is a polynomial of degree 10
_MINIMA, _ZOOMS, _ZOOM = 40, 8, np.linspace(0, 1, 33)


def is_broken(logic: Logic, outcome: Outcome, sample: Sampler) -> bool:
    """Whether the condition fails at some time, by more than the error of the path can explain.

    The path is sampled densely, and the lowest local minima of the condition's margin are then located, so a brief
    failure between two samples is found. A strict inequality may be met with equality, as a bound is. A relation that
    mentions a name with no value is taken to hold.
    """
    problem, times = outcome.extremal.problem, _dense_times(outcome)
    points, tolerance = sample(times), max(1e-9, outcome.path_error)
    known = points[times <= outcome.reach]
    with np.errstate(all="ignore"):
        margin = _margin(logic, problem.setting.values, problem.program.formulas.variables, known, tolerance)
        values = margin(points)
        return bool(values.min() < 0 or _has_negative_minimum(lambda at: margin(sample(at)), times, values))


def _dense_times(outcome: Outcome) -> Array:
    """With both sides of each junction, and the approach to the equilibrium if the path ends at one."""
    edges = outcome.extremal.edges
    times = np.interp(np.arange(0, len(edges) - 1, 1 / _PER_INTERVAL), np.arange(len(edges)), edges)
    times = np.concatenate([times, np.outer(outcome.extremal.times, [1 - 1e-13, 1]).ravel()])
    later = outcome.reach * np.geomspace(1, 4, 100) if outcome.tail else [outcome.reach]
    return np.unique(np.concatenate([times[(times >= 0) & (times < outcome.reach)], later]))


def _has_negative_minimum(function: Callable[[Array], Array], times: Array, values: Array) -> bool:
    """Narrows the bracket round each of the lowest local minima of the samples, sixteenfold at each step."""
    padded = np.pad(values, 1, constant_values=np.inf)
    minima = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
    minima = minima[np.argsort(values[minima])[:_MINIMA]]
    low, high = times[np.maximum(minima - 1, 0)], times[np.minimum(minima + 1, len(times) - 1)]
    for _ in range(_ZOOMS if len(minima) else 0):
        grid = np.minimum(low[:, None] + (high - low)[:, None] * _ZOOM, high[:, None])
        found = function(grid.ravel()).reshape(grid.shape)
        if found.min() < 0:
            return True
        around = np.clip(found.argmin(axis=1)[:, None] + [-1, 1], 0, len(_ZOOM) - 1)
        low, high = np.take_along_axis(grid, around, axis=1).T
    return False


def _margin(
    logic: Logic, values: Mapping[sp.Symbol, sp.Expr], variables: Sequence[sp.Symbol], known: Array, tolerance: float
) -> Margin:
    """The margin of a conjunction is the least of its parts', and that of a disjunction the greatest."""
    if isinstance(logic, Relation):
        return _relation_margin(logic, values, variables, known, tolerance)
    parts = [_margin(part, values, variables, known, tolerance) for part in logic.parts]
    join, neutral = (np.minimum, np.inf) if isinstance(logic, And) else (np.maximum, -np.inf)
    return lambda points: join.reduce([np.full(len(points), neutral), *(part(points) for part in parts)])


def _relation_margin(
    relation: Relation,
    values: Mapping[sp.Symbol, sp.Expr],
    variables: Sequence[sp.Symbol],
    known: Array,
    tolerance: float,
) -> Margin:
    """The gap between the sides, relative to the size of their terms. Where a side has no value, the relation fails."""
    try:
        left, right = (sp.Add.make_args(substitute(side, values)) for side in (relation.left, relation.right))
    except (TooLarge, Undefined):
        left, right = (sp.nan,), ()
    terms = [*left, *(-term for term in right)]
    if not symbols_in(terms) <= set(variables) or any(isinstance(node, Unspecified) for node in nodes(*terms)):
        return lambda points: np.full(len(points), np.inf)
    if any(node in (sp.zoo, sp.nan, sp.I) for node in nodes(*terms)):
        return lambda points: np.full(len(points), -np.inf)
    evaluate = compiled(terms, variables)
    sizes = np.abs(evaluate(*known.T)).sum(axis=0)
    floor = 1e-3 * sizes[np.isfinite(sizes)].max(initial=0) or 1.0

    def gap(points: Array) -> Array:
        rows = np.clip(evaluate(*points.T), -1e300, 1e300)
        return rows.sum(axis=0) / (np.abs(rows).sum(axis=0) + floor)

    along = gap(known)
    keeps_sign = (along > tolerance).any() != (along < -tolerance).any()

    def margin(points: Array) -> Array:
        gaps = gap(points)
        if relation.sign == "!=":  # like a strict inequality, it may touch 0 from one side
            found = np.abs(gaps) + (tolerance if keeps_sign else -tolerance)
        else:
            found = tolerance + (-np.abs(gaps) if relation.sign == "==" else gaps if ">" in relation.sign else -gaps)
        return np.where(np.isnan(found), -np.inf, found)

    return margin
