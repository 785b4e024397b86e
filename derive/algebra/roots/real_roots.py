"""The points of a region whose equations fix all of its symbols."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from flint import fmpq_mat

from derive.algebra.evaluate.balls import Evaluator, Number, signs_of, to_rational
from derive.algebra.exact.charts import Strategy, charts
from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.exact.ring import Empty
from derive.algebra.exact.simplify import full_size
from derive.algebra.exact.tower import Split, Tower
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import sides
from derive.algebra.expr.traversal import by_name, nodes, resolve, substitute
from derive.algebra.roots import newton
from derive.algebra.roots.resultants import Candidates, NotPolynomial, by_basis, by_powers, by_resultants
from derive.algebra.roots.subdivision import by_subdivision
from derive.algebra.roots.tearing import steps_for, tear

SEARCHED = f"by Newton's method from a spread of starts between 1e-{newton.DECADES} and 1e{newton.DECADES}"
_TERMS = 200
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
    pieces, is_hard = _pieces(replace(region, budget=min(region.budget, 1_000_000)), by_name(unknowns))
    points: list[Point] = []
    continua, complete = [], True
    for chart in pieces:
        free = frozenset(unknowns) - chart.values.keys()
        if len(chart.equations) < len(free) or chart.free(*chart.equations) != free:
            continua.append(chart)
            continue
        candidates = _candidates(chart, by_name(free), is_hard)
        if candidates is None:
            candidates, complete = _searched(chart, region, hints, starts), False
        tests = [_decidable(part, free, chart) for part in (chart, region)]
        for point in (Point(chart, values) for values in candidates):
            if not all(point.lies_in(test) for test in tests):
                complete = complete and any(_lies_outside(point, test) for test in tests)
            elif not any(_same(point, other, unknowns) for other in points):
                points.append(point)
    return Roots(tuple(points), complete, tuple(continua))


def _pieces(region: Region, unknowns: Sequence[sp.Symbol]) -> tuple[tuple[Region, ...], bool]:
    """The charts, and whether exact algebra on them is known to be out of reach."""
    wanted = [symbol for symbol in unknowns if symbol not in region.values]
    try:
        if len(wanted) > 2 and region.free(*region.equations) == set(wanted):
            if (solved := _if_linear(region, wanted)) is not None:
                return (solved,), False
            torn = _torn(region, wanted)
            if len(torn.equations) > 1 and _exactly(by_basis, region, frozenset(wanted)) is not None:
                return (region,), False
            if _has_high_degree(torn):
                return (torn,), True
            region = torn
        return charts(region, _NUMERIC), False
    except Unsupported:
        return (region,), False


def _if_linear(region: Region, unknowns: Sequence[sp.Symbol]) -> Region | None:
    """The one solution of a regular linear system with rational coefficients, as on a face of Lotka-Volterra."""
    rows = []
    for equation in region.equations:
        terms = {rest: number for number, rest in (term.as_coeff_Mul() for term in sp.Add.make_args(equation))}
        if len(terms) < len(sp.Add.make_args(equation)) or not terms.keys() <= {*unknowns, sp.S.One}:
            return None
        rows.append([Evaluator({})(terms.get(part, sp.S.Zero)) for part in (*unknowns, sp.S.One)])
    if len(rows) != len(unknowns) or (matrix := fmpq_mat([row[:-1] for row in rows])).det() == 0:
        return None
    values = matrix.solve(fmpq_mat([[-row[-1]] for row in rows])).entries()
    return replace(region, equations=()).fixing(dict(zip(unknowns, map(to_rational, values), strict=True)))


def _torn(region: Region, unknowns: Sequence[sp.Symbol]) -> Region:
    """With the substitutions made that need no cases. Along a chain they leave one equation in one unknown."""
    try:
        equations = [substitute(equation, resolve(region.values)) for equation in region.equations]
    except (Undefined, Unsupported):
        return region
    steps = [step for equation in equations for step in steps_for(equation, unknowns, Region())]
    order = tear(
        [step for step in steps if step.is_plain and not step.conditions and _is_rational(step.value)],
        equations,
        unknowns,
    )
    left = tuple(equation for equation in equations if all(step.equation != equation for step in order))
    return replace(region, equations=left).fixing({step.symbol: step.value for step in reversed(order)})


def _has_high_degree(torn: Region) -> bool:
    """Along a chain the degree can more than double with each step, so it is watched before anything is factored."""

    def work(tower: Tower) -> bool:
        parts = (tower.convert(expr) for expr in (*reversed(torn.values), *torn.equations))
        return any(len(poly) > _TERMS for part in parts for poly in part)

    try:
        return Tower(torn.values, (), len(torn.symbols) + 6, torn.budget).run(work)
    except (Split, Undefined):
        return False
    except Unsupported:
        return True


def _is_rational(expr: sp.Expr) -> bool:
    return all(n.is_Add or n.is_Mul or not n.args or (n.is_Pow and n.exp.is_Integer) for n in nodes(expr))


def _lies_outside(point: Point, region: Region) -> bool:
    """For certain. A point that cannot be placed may be a root that is lost."""
    try:
        return (
            any(symbol.is_positive and not signs_of(value) & {1} for symbol, value in point.values.items())
            or any(point.satisfies(condition) is False for condition in region.conditions)
            or any(0 not in signs_of(point.value(equation)) for equation in region.equations)
        )
    except Undefined:
        return True
    except Unsupported:
        return False


def _candidates(chart: Region, free: list[sp.Symbol], is_hard: bool) -> Candidates | None:
    """They include every root on the chart. None if no exact method applies."""
    if not free:
        return [{}]
    if is_hard and len(free) == len(chart.equations) == 1:
        with suppress(NotPolynomial, Unsupported, Split, Undefined):
            return by_subdivision(chart, free[0])
    found = (_exactly(method, chart, frozenset(free)) for method in (by_powers, by_basis, by_resultants))
    return None if is_hard else next((exact for exact in found if exact is not None), None)


def _searched(chart: Region, region: Region, hints: Sequence[Mapping[sp.Symbol, Number]], starts: int) -> Candidates:
    """Where elimination has only swollen the equations, Newton's method does better on those that were given."""
    free, given = chart.free(*chart.equations), region.free(*region.equations)
    length, before = (full_size(sp.Tuple(*part.equations), part.values) for part in (chart, region))
    is_swollen = len(free) > 1 and free <= given and len(region.equations) >= len(given) and length > 3 * before
    posed = region if is_swollen else chart
    equations = newton.Equations(posed.equations, by_name(given if is_swollen else free), posed.values)
    return [{symbol: root[symbol] for symbol in free} for root in newton.search(equations, hints, starts)]


@lru_cache(maxsize=32)
def _exactly(method: Callable[..., Candidates], chart: Region, free: frozenset[sp.Symbol]) -> Candidates | None:
    try:
        return chart.tower.run(lambda tower: method(tower, chart.equations, free))
    except (NotPolynomial, Unsupported, Split):
        return None
    except (Empty, Undefined):
        return []


def _decidable(region: Region, known: frozenset[sp.Symbol], chart: Region) -> Region:
    return replace(region, conditions=tuple(c for c in region.conditions if chart.free(*sides(c)) <= known))


def _same(first: Point, second: Point, unknowns: Collection[sp.Symbol]) -> bool:
    return all(0 in signs_of(first.value(symbol) - second.value(symbol)) for symbol in unknowns)
