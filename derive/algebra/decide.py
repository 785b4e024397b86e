"""Is a statement true on the whole of a region? Refute with a point, or prove that no such point exists."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from random import Random

import sympy as sp
from flint import fmpq

from derive.algebra.charts import charts
from derive.algebra.expressions import symbols_of
from derive.algebra.logic import Logic, Relation, negate, sides
from derive.algebra.points import Point
from derive.algebra.region import Region
from derive.algebra.samples import complete, dependents, samples
from derive.algebra.slack import is_empty_by_slack
from derive.algebra.special import TooLarge, Undefined

SAMPLES = 200
_SOLVER_SECONDS = (0.5, 6.0)


@dataclass(frozen=True)
class Survey:
    """A point of a region; or else whether it is proved to have none."""

    point: Point | None
    empty: bool = False


@dataclass(frozen=True)
class Decision:
    """`outcome` is proved, refuted, agrees, empty (the region has no point) or unreached (none was found)."""

    outcome: str
    witness: Point | None = None
    samples: int = 0


def survey(region: Region, symbols: Collection[sp.Symbol] = (), rounds: int = 2) -> Survey:
    """The cheap ways to find a point or to rule one out come first. One round is quick, and two are thorough."""
    try:
        pending = list(charts(region))
    except TooLarge:
        return Survey(next(samples(region, symbols, 300), None))
    for effort, seconds in zip((60, 1500)[:rounds], _SOLVER_SECONDS, strict=False):
        for chart in list(pending):
            if point := _sampled(chart, region, symbols, effort):
                return Survey(point)
        for chart in list(pending):
            if seconds == _SOLVER_SECONDS[0] and is_empty_by_slack(chart):
                pending.remove(chart)
                continue
            found = _by_solver(chart, region, symbols, seconds)
            if found.point:
                return found
            if found.empty:
                pending.remove(chart)
    return Survey(next((point for chart in pending for point in _on_boundary(chart, symbols)), None), not pending)


def _sampled(chart: Region, region: Region, symbols: Collection[sp.Symbol], effort: int) -> Point | None:
    seeds = range(3) if chart.equations else range(1)  # each seed solves the equations for other symbols
    found = (point for seed in seeds for point in samples(chart, symbols, effort // len(seeds), seed + effort))
    return next((point for point in found if point.lies_in(region)), None)


def _by_solver(chart: Region, region: Region, symbols: Collection[sp.Symbol], seconds: float) -> Survey:
    from derive.algebra.smt import consult  # importing Z3 takes longer than judging most claims

    answer = consult(chart, seconds)
    if answer.values is None:
        return Survey(None, answer.empty)
    for seed in range(4 if chart.equations else 1):
        bound = dependents(chart, Random(seed))
        values = {symbol: answer.values.get(symbol, fmpq(1)) for symbol in chart.free(*chart.symbols, *symbols) - bound}
        for point in complete(chart, values, bound):
            if point.lies_in(region):
                return Survey(point)
    return Survey(None)


def _on_boundary(chart: Region, symbols: Collection[sp.Symbol]) -> Iterator[Point]:
    """Points where a weak inequality is an equality, which no draw would meet."""
    for condition in reversed(chart.conditions):
        if isinstance(condition, Relation) and condition.sign in ("<=", ">="):
            edge = chart.where(replace(condition, sign="=="))
            try:
                yield from (point for piece in charts(edge) for point in samples(piece, symbols, 60))
            except TooLarge:
                continue


@lru_cache(maxsize=64)
def first_points(region: Region, symbols: frozenset[sp.Symbol]) -> tuple[Point, ...]:
    """A few round points on each chart."""
    found = (point for chart in pieces_of(region)[:12] for point in islice(samples(chart, symbols, 40), 2))
    return tuple(point for point in found if point.lies_in(region))


def decide(region: Region, goal: Logic, symbols: frozenset[sp.Symbol] = frozenset(), rounds: int = 2) -> Decision:
    """A witness has values for the further `symbols` too."""
    symbols = symbols.union(*map(symbols_of, sides(goal)))
    points = [point for point in first_points(region, symbols | region.symbols) if is_defined(point, goal)]
    if not points:
        found = survey(region, symbols, rounds)
        if found.point is None or not is_defined(found.point, goal):
            return Decision("empty" if found.empty else "unreached")
        points = [found.point]
    if witness := next((point for point in points if point.satisfies(goal) is False), None):
        return Decision("refuted", witness)
    settled = True
    for piece in pieces_of(region):
        found = survey(piece.where(negate(goal)), symbols, rounds)
        if found.point and found.point.lies_in(region) and found.point.satisfies(goal) is False:
            return Decision("refuted", found.point)
        settled = settled and found.empty
    return Decision("proved", points[0]) if settled else _by_samples(region, goal, symbols, points)


def pieces_of(region: Region) -> tuple[Region, ...]:
    try:
        return charts(region)
    except TooLarge:
        return (region,)


def is_defined(point: Point, goal: Logic) -> bool:
    try:
        for side in sides(goal):
            point.value(side)
    except Undefined:
        return False
    return True


def _by_samples(region: Region, goal: Logic, symbols: frozenset[sp.Symbol], points: list[Point]) -> Decision:
    pieces = pieces_of(region)
    share = max(10, SAMPLES // len(pieces))
    drawn = [point for chart in pieces for point in islice(samples(chart, symbols, 15 * share, 7, wide=True), share)]
    count = 0
    for point in drawn or points:
        if is_defined(point, goal) and point.lies_in(region):
            if point.satisfies(goal) is False:
                return Decision("refuted", point)
            count += 1
    return Decision("agrees" if count else "unreached", points[0], count)
