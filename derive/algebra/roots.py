"""The points of a region whose equations fix all of its symbols."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from derive.algebra import newton
from derive.algebra.atoms import Split
from derive.algebra.balls import Number, signs_of
from derive.algebra.charts import Strategy, charts
from derive.algebra.expressions import by_name
from derive.algebra.logic import sides
from derive.algebra.points import Point
from derive.algebra.region import Region
from derive.algebra.resultants import NotPolynomial, polynomial_solutions
from derive.algebra.ring import Empty
from derive.algebra.special import TooLarge, Undefined

SEARCHED = f"by Newton's method from a spread of starts between 1e-{newton.DECADES} and 1e{newton.DECADES}"
_NUMERIC = Strategy(invert=False, divide=False)


@dataclass(frozen=True)
class Roots:
    """`continua` are the charts on which the equations leave some unknown free. They may be empty."""

    points: tuple[Point, ...]
    complete: bool
    continua: tuple[Region, ...] = ()


def real_roots(
    region: Region,
    unknowns: Collection[sp.Symbol],
    hints: Sequence[Mapping[sp.Symbol, Number]] = (),
    starts: int = newton.STARTS,
) -> Roots:
    """The isolated points of the region. A condition on some further, free symbol is left to the caller."""
    try:
        pieces = charts(replace(region, budget=min(region.budget, 1_000_000)), _NUMERIC)
    except TooLarge:
        pieces = (region,)
    points: list[Point] = []
    continua, complete = [], True
    for chart in pieces:
        free = frozenset(unknowns) - chart.values.keys()
        if len(chart.equations) < len(free) or chart.free(*chart.equations) != free:
            continua.append(chart)
            continue
        candidates, exhaustive = _candidates(chart, by_name(free), hints, starts)
        complete = complete and exhaustive
        tests = [_decidable(part, free, chart) for part in (chart, region)]
        for point in (Point(chart, values) for values in candidates):
            if all(point.lies_in(test) for test in tests) and not any(
                _same(point, other, unknowns) for other in points
            ):
                points.append(point)
    return Roots(tuple(points), complete, tuple(continua))


def _candidates(
    chart: Region, free: list[sp.Symbol], hints: Sequence[Mapping[sp.Symbol, Number]], starts: int
) -> tuple[list[dict[sp.Symbol, Number]], bool]:
    if not free:
        return [{}], True
    try:
        return chart.tower.run(lambda tower: polynomial_solutions(tower, chart.equations)), True
    except (NotPolynomial, TooLarge, Split):
        return newton.search(newton.Equations(chart.equations, free, chart.values), hints, starts), False
    except (Empty, Undefined):
        return [], True


def _decidable(region: Region, known: frozenset[sp.Symbol], chart: Region) -> Region:
    return replace(region, conditions=tuple(c for c in region.conditions if chart.free(*sides(c)) <= known))


def _same(first: Point, second: Point, unknowns: Collection[sp.Symbol]) -> bool:
    return all(0 in signs_of(first.value(symbol) - second.value(symbol)) for symbol in unknowns)
