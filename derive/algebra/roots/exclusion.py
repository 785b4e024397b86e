"""Proofs that a box holds no point of a region, by interval arithmetic and subdivision."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import reduce

import sympy as sp
from flint import fmpq

from derive.algebra.evaluate.balls import to_rational
from derive.algebra.exact.charts import Strategy, charts
from derive.algebra.exact.krawczyk import System
from derive.algebra.exact.region import Region
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import And, Relation, holds, sides, truth
from derive.algebra.expr.traversal import by_name, nodes
from derive.algebra.roots.intervals import NONNEGATIVE, WHOLE, Interval, Ranges, add, around, multiply, negative

Box = Mapping[sp.Symbol, Interval]
Bounds = Mapping[sp.Symbol, tuple[sp.Rational | fmpq, sp.Rational | fmpq]]
_WORK = 60_000  # boxes times the nodes of the formulas, on one chart
_BUDGET = 1_000_000


def has_no_root_in(region: Region, box: Bounds) -> bool:
    """True is a proof that no point of the region has each of these symbols between its bounds, ends included.

    The other symbols may take any value. The box is cut up until, on each part, an equation or a condition is seen
    to fail throughout. False says nothing: there may be a root, or the bound on the work was reached.
    """
    bounds = {s: [to_rational(e) if isinstance(e, fmpq) else sp.Rational(e) for e in ends] for s, ends in box.items()}
    within = [r for s, (low, high) in bounds.items() for r in (Relation(s, ">=", low), Relation(s, "<=", high))]
    ranges = {s: Interval(_around(low).low, _around(high).high) for s, (low, high) in bounds.items()}
    forms = _forms(replace(region, budget=min(region.budget, _BUDGET)).where(*within), frozenset(box))
    return any(all(_is_excluded(chart, ranges) for chart in form) for form in forms)


def _around(number: sp.Rational) -> Interval:
    return around(fmpq(number.p, number.q))


def _forms(region: Region, bounded: frozenset[sp.Symbol]) -> Iterator[tuple[Region, ...]]:
    """Ways to write the region as a union. Solving for the unbounded symbols leaves the least to subdivide."""
    if is_bounded := region.free(*region.equations) <= bounded:
        yield (region,)
    for spared in (bounded, frozenset[sp.Symbol]()):
        with suppress(Unsupported):
            yield charts(region, Strategy(spared=spared, divide=False))
    if not is_bounded:
        yield (region,)


def _is_excluded(chart: Region, ranges: Box) -> bool:
    start = {s: ranges.get(s, WHOLE) for s in by_name(chart.free(*chart.symbols))}
    if any(symbol.is_positive and part.high <= 0 for symbol, part in start.items()):
        return True
    start |= {s: Interval(max(part.low, NONNEGATIVE.low), part.high) for s, part in start.items() if s.is_positive}
    system = System(chart.equations, by_name(chart.free(*chart.equations)), chart.values)
    cut = by_name(chart.free(*chart.equations, *(ranges.keys() & chart.values.keys()))) or list(start)
    cost = 10 + sum(1 for _ in nodes(*chart.equations, *chart.values.values(), *sides(*chart.conditions)))
    pending = deque([(start, 0)])
    for _ in range(_WORK // cost + 1):
        box, depth = pending.popleft()
        if not (fails_throughout(chart, Ranges(box, chart.values)) or fails_by_slopes(system, box)):
            turn = [*cut[depth % len(cut) :], *cut] if cut else []
            if (symbol := next((symbol for symbol in turn if box[symbol].halves()), None)) is None:
                return False
            pending += [({**box, symbol: half}, depth + 1) for half in box[symbol].halves() or ()]
        if not pending:
            return True
    return False


def fails_throughout(chart: Region, ranges: Ranges) -> bool:
    """Whether an equation or a condition is false, or has no value, at every point of the box."""

    def decide(relation: Relation) -> bool | None:
        try:
            return holds(relation, ranges(relation.gap).signs)
        except Undefined:
            return False

    return truth(And((*(Relation(e, "==") for e in chart.equations), *chart.conditions)), decide) is False


def fails_by_slopes(system: System, box: Box) -> bool:
    """Whether the mean value form f(m) + f'(X) (X - m) of an equation excludes 0. It is tight on a small box X."""
    if not system.unknowns or not all(box[symbol].is_bounded for symbol in system.unknowns):
        return False
    middles = {symbol: box[symbol].low / 2 + box[symbol].high / 2 for symbol in system.unknowns}
    middle = {s: Interval(m, m) if box[s].low <= m <= box[s].high else box[s] for s, m in middles.items()}
    offsets = [add(box[symbol], negative(middle[symbol])) for symbol in system.unknowns]
    with suppress(Undefined, Unsupported):
        rows, formulas = system.jacobian
        on_box, at_middle = Ranges(box, formulas), Ranges(middle, formulas)
        for equation in system.equations:
            on_box(equation)
        for equation, row in zip(system.equations, rows, strict=True) if on_box.is_continuous else ():
            if 0 not in reduce(add, map(multiply, map(on_box, row), offsets), at_middle(equation)).signs:
                return True
    return False
